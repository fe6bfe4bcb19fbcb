"""All the rules: a terminal's state, and playing it forward with its queues, breaks and shifts."""
