"""Derives from a model the conditions that its logs must meet. It knows nothing of files."""
