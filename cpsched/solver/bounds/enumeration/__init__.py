"""Prove small instances by searching every dispatch decision that the Lagrangian prices cannot rule out."""
