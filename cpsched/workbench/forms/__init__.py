"""What a planner can type or choose, and what each form does with that."""
