"""Experiments made of many solves."""
