"""Internal. Runs jobs: the pool, the cache, the cluster and watch mode."""
