"""Exact evaluation of formulas, and the replay of a trace through a claim."""
