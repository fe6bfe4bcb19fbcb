"""Beams, annealing and rematching."""
