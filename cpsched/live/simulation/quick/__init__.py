"""A compiled terminal for studies that need many runs. It has no troubles, and reports nothing by name."""
