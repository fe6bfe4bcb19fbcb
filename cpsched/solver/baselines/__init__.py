"""The dispatch rules, and the published heuristic and genetic algorithm."""
