"""The planner's pages: bring a day, plan it, ask what if, and carry on through the shift."""
