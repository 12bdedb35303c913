"""Turns results into text, JSON, JUnit, plots and HTML."""
