"""Finds and loads the manifest, and resolves its variants."""
