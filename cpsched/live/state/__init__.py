"""Events, the state of a call under way, and the one function that applies an event to it."""
