"""The search over a whole plan, which decides the order in which vessels and cranes are served."""
