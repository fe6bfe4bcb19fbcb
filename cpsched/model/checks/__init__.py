"""Whether the fields of an instance fit together, and whether any plan is feasible."""
