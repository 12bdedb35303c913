"""Checks logs of the real system against a model."""
