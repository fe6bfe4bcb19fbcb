"""The data: instances, plans and their limits."""
