"""Travel tables."""
