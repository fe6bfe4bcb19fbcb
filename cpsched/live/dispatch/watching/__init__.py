"""What people see of a call under way: its forecasts, its alerts, and the overview that has both."""
