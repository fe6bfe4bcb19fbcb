"""The beam search that builds plans lift by lift, with the trucks as a matching."""
