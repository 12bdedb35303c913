"""Replays a log of the real system against a model."""
