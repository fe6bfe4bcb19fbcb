"""A past shift: fit a model to it, test that on another, and ask the model what could have been gained."""
