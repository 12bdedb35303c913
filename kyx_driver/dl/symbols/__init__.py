"""A problem's declared symbols, and the expansion of those that have a definition."""
