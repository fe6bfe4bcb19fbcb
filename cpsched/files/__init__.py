"""Reading and writing: JSON, work lists, travel tables and dispatch lists."""
