"""A user's project, from its targets to its jobs."""
