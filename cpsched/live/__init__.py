"""Plans during the shift: re-planning and simulation."""
