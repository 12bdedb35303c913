"""Runs of a model in floating point, many at once. They only steer the searches."""
