"""Bring what earlier releases stored up to date. No other code knows that they existed."""
