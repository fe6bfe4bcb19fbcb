"""What is left of a call under way, as an instance. It is only a view of the state."""
