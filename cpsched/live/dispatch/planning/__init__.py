"""The plan that the dispatcher keeps for the next jobs."""
