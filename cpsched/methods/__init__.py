"""Ways to make and bound plans. Each stage is a function of a `Run`, to which it offers what it finds."""
