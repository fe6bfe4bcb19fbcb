"""Beam searches, which build plans lift by lift."""
