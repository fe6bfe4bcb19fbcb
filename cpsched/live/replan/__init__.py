"""From the state to the remaining instance, and a plan for it."""
