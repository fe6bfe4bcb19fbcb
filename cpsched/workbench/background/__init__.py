"""Work that takes longer than a page may. It runs in a process of its own, which outlasts any tab."""
