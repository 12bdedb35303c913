"""From jobs to results: through the cache, then the pool or the cluster."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from importlib.util import find_spec
from itertools import product
from typing import TYPE_CHECKING, Self

from kyx_driver.archives.loose_guarantee import loose_guarantee
from kyx_driver.base.diagnostics import Diagnostic, KyxError
from kyx_driver.base.files import write_file
from kyx_driver.base.settings import cache_dir
from kyx_driver.proving.budgets import MORE_TIME
from kyx_driver.proving.jobs import Job
from kyx_driver.proving.running import cache
from kyx_driver.proving.running.backend_identity import Identities, local_identities
from kyx_driver.proving.running.cache_pruning import prune_if_due
from kyx_driver.proving.running.lemma_order import Done, Task, lemmas_first
from kyx_driver.proving.running.options import Listener, Options
from kyx_driver.proving.running.warm_pool import WarmPool
from kyx_driver.proving.verdicts import Backend, Outcome, Result, Verdict

if TYPE_CHECKING:  # a run that the cache answers loads neither the checkers nor Dask
    from kyx_driver.proving.running.cluster.client import Cluster
    from kyx_driver.proving.running.pool import Pool


class Runner:
    """Runs jobs with one set of options. It closes its provers, unless they are a warm pool's."""

    def __init__(self, options: Options, listener: Listener, warm: WarmPool | None = None) -> None:
        self._warm = warm
        self.listener = listener
        self.options = options
        self._closers: list[Callable[[], None]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for close in self._closers:
            close()
        prune_if_due()

    @cached_property
    def pool(self) -> "Pool":
        """The local worker slots, which are made at the first use."""
        from kyx_driver.proving.running.pool import Pool

        if self._warm:
            return self._warm.get(self.options, self.identities, self.listener)
        pool = Pool(self.options, self.listener)
        self._closers.append(pool.close)
        return pool

    @cached_property
    def _cluster(self) -> "Cluster":
        if find_spec("distributed") is None:
            raise KyxError("--scheduler needs Dask: install kyx-driver with its `dask` extra")
        from kyx_driver.proving.running.cluster.client import Cluster

        cluster = Cluster(self.options, self.listener)
        self._closers.append(cluster.close)
        return cluster

    @cached_property
    def identities(self) -> Identities:
        """The back ends in use, each with the versions that its results depend on."""
        options = self.options
        identities = self._cluster.identities() if options.scheduler else local_identities(options)
        if options.backend == "auto" and Backend.KEYMAERAX in identities:
            self.listener.chosen("Checking with KeYmaera X.")
        elif options.backend == "auto":
            self.listener.chosen("KeYmaera X is not installed: checking with the built-in checker.")
        return identities

    def warm_up(self) -> None:
        """Starts the local provers before there is a job for them."""
        if not self.options.scheduler:
            self.pool.warm_up(self.identities)

    def run(
        self, jobs: list[Job], usable: Callable[[Job, Result], bool] = lambda *_: True
    ) -> Iterator[tuple[Job, Result]]:
        """Yields each job with a result as that comes in. `usable` may turn a cached one down."""
        for position, result in self.as_completed(jobs, usable):
            yield jobs[position], result

    def run_all(self, jobs: list[Job]) -> list[list[Result]]:
        """Returns the results of each job, in the order of the jobs, with KeYmaera X's first."""
        results: list[list[Result]] = [[] for _ in jobs]
        for position, result in self.as_completed(jobs):
            results[position].append(result)
        return [sorted(found, key=lambda e: e.backend is Backend.BUILTIN) for found in results]

    def as_completed(
        self, jobs: list[Job], usable: Callable[[Job, Result], bool] = lambda *_: True
    ) -> Iterator[tuple[int, Result]]:
        """Yields results as they come in, each with the position of its job."""
        self.listener.planned("Checking", len(jobs) * len(self.identities))
        fresh: list[tuple[int, Task]] = []
        for (position, job), backend in product(enumerate(jobs), self.identities):
            if result := self._known(job, backend, usable):
                yield position, result
                self.listener.advanced()
            else:
                fresh.append((position, (job, backend)))
        if not fresh:
            return
        timings = cache.Timings()
        fresh.sort(key=lambda each: -_expected_cost(each[1], timings))
        tasks = [task for _, task in fresh]
        for index, (outcome, seconds) in lemmas_first(tasks, self._execute, self.options.search):
            position, (job, backend) = fresh[index]
            key = self._key(job, backend)
            result = _result(job, backend, outcome, seconds, _saved_log(key, job, outcome))
            if result.is_lasting:
                cache.store(key, result)
            timings.seconds[_label((job, backend))] = result.seconds
            yield position, result
            # Only now, so that what is announced has been kept.
            self.listener.advanced(f"{result.name}: {result.verdict} ({result.backend})")
        timings.save()

    def _known(
        self, job: Job, backend: Backend, usable: Callable[[Job, Result], bool]
    ) -> Result | None:
        if job.fault:
            outcome = Outcome(Verdict.ERROR, job.fault.message, place=job.fault.place)
            return _result(job, backend, outcome, 0.0, None)
        if not self.options.cache:
            return None
        if (stored := cache.lookup(self._key(job, backend), Result)) is None:
            return None
        result = replace(stored, name=job.name, expected=job.expected, file=job.source, cached=True)
        return result if usable(job, result) else None

    def _key(self, job: Job, backend: Backend) -> str:
        return cache.cache_key(replace(job, search=self.options.search), self.identities[backend])

    def _execute(self, tasks: list[Task]) -> Iterator[Done]:
        if self.options.scheduler:
            return self._cluster.map(tasks, self.identities)
        return self.pool.map(lambda slot, index: slot.check(*tasks[index]), range(len(tasks)))


def _expected_cost(task: Task, timings: cache.Timings) -> float:
    return timings.seconds.get(_label(task), task[0].size)


def _label(task: Task) -> str:
    return f"{task[1]} {task[0].name}"


def _result(
    job: Job, backend: Backend, outcome: Outcome, seconds: float, log: str | None
) -> Result:
    place = outcome.place
    if place is None and outcome.verdict is Verdict.ERROR and not job.fault:
        place = job.place
    detail = str(Diagnostic(outcome.detail, place))
    cut_short = outcome.cut_short or outcome.verdict is Verdict.TIMEOUT
    if cut_short and outcome.verdict is not Verdict.ERROR:
        detail = f"{detail}\n{MORE_TIME}".lstrip()
    if outcome.verdict is Verdict.PROVED and (warning := loose_guarantee(job.entry)):
        detail = f"{detail}\n{warning.message}".lstrip()  # a report must not lose it
    return Result(
        name=job.name,
        expected=job.expected,
        verdict=outcome.verdict,
        backend=backend,
        seconds=round(seconds, 2),
        counterexample=outcome.counterexample,
        invariant=outcome.invariant,
        tactic=outcome.tactic,
        detail=detail,
        versions=outcome.versions,
        log=log,
        file=job.source,
        cut_short=cut_short,
        attempts=outcome.attempts,
    )


def _saved_log(key: str, job: Job, outcome: Outcome) -> str | None:
    if outcome.transcript and outcome.verdict is not Verdict.PROVED:
        path = cache_dir() / "logs" / f"{key[:16]}.log"
        with suppress(KyxError):
            entry = "".join(f"{keyword} {text}\nEnd.\n" for keyword, text in job.entry.content)
            write_file(path, f"{entry}\n{outcome.transcript}")
            return str(path)
    return None
