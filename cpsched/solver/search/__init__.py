"""The project's own search: beams, annealing and a rolling horizon."""
