"""Runs jobs, through the cache and then on the pool or a cluster.

Each worker slot owns a prover process and a checker process. Each leads its own process group, and
ends that group when its pipe from the driver closes, so no JVM or Z3 outlives even a SIGKILL. It is
replaced after a crash, and after a timeout unless the proof has let go of its thread and its Z3.
Jobs start longest first, by the time that they last took.
"""
