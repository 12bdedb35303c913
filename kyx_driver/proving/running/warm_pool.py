"""A pool that outlives the runners that use it."""

from typing import TYPE_CHECKING

from kyx_driver.proving.running.backend_identity import Identities
from kyx_driver.proving.running.options import Listener, Options
from kyx_driver.proving.verdicts import Backend

if TYPE_CHECKING:
    from kyx_driver.proving.running.pool import Pool


class WarmPool:
    """Keeps one pool for as long as its size and its prover are the ones that are asked for."""

    def __init__(self) -> None:
        self._pool: Pool | None = None
        self._jobs: int | None = None
        self._prover: list[str] | None = None
        self._resident = True

    def get(self, options: Options, identities: Identities, listener: Listener) -> "Pool":
        """Returns the pool for a new run, which is not held to an earlier run's failed start."""
        from kyx_driver.proving.running.pool import Pool

        # An old JVM must not give the verdicts that are cached and recorded for a new JAR.
        prover = identities.get(Backend.KEYMAERAX, self._prover)
        is_same = self._prover in (None, prover) and self._resident == options.resident
        if options.jobs not in (None, self._jobs) or not is_same:
            self.close()
        if self._pool is None:
            self._pool, self._jobs = Pool(options, listener), options.jobs
        self._prover, self._resident = prover, options.resident
        self._pool.forget_failed_starts()
        return self._pool

    def close(self) -> None:
        if self._pool:
            self._pool.close()
        self._pool = self._jobs = self._prover = None
