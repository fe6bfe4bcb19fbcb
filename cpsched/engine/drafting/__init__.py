"""Build a plan lift by lift: the dispatch rules, and the steps that the heuristic and the GA share with them."""
