"""Reads logs as tables of numbers, and accounts for each of their lines."""
