"""Prints a shield in Python and in C, with bounds on their rounding."""
