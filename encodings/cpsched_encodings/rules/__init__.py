"""A user's own rules: recorded once for the whole call, and then copied into each model as far as they bear on it."""
