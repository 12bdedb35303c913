"""Decides formulas in many rows at once, as exact arithmetic would decide them."""
