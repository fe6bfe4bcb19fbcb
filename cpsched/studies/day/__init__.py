"""A planner's questions about a day, answered by running it under the dispatcher with random times."""
