"""Asks what a proof is worth, by checks, comparison and mutation."""
