"""Fills an envelope into the user's archive, and states what must be proved of that text."""
