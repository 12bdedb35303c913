"""Runs jobs on a Dask cluster. Each Dask worker uses its own installation and its own disk."""
