"""Lower bounds for the whole instance."""
