"""A day in the planner's words: whether each vessel sails on time, and whether the drivers keep to their roster."""
