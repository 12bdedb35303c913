"""The search for a run that shows a diamond."""
