"""A day at a glance: lanes of bars on one axis of time."""
