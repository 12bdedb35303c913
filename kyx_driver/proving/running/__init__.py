"""Runs jobs, through the cache and then on the pool or a cluster."""
