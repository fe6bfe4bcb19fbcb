"""The rules of the model, compiled: arrays, the evaluator, and building a plan lift by lift."""
