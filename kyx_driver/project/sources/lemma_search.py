"""Finds the entries that tactics name with `useLemma`."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache

from kyx_driver.archives.fingerprints import statement_tokens
from kyx_driver.archives.lemmas import lemma_names
from kyx_driver.archives.structure import Archive, Entry
from kyx_driver.base.diagnostics import did_you_mean
from kyx_driver.dl.tree import allow_deep_trees
from kyx_driver.project.sources.entries import entry_job
from kyx_driver.proving.jobs import Job, Lemma

Candidate = tuple[Archive, Job]
SearchScope = Callable[[], Iterable[Candidate]]
MAX_CHAIN = 200


def candidates_in(archive: Archive, source: str, timeout: float) -> list[Candidate]:
    """Returns each entry of an archive as a possible lemma."""
    return [(archive, _job(archive, each, source, timeout)) for each in archive.entries]


def _job(archive: Archive, entry: Entry, source: str, timeout: float) -> Job:
    return entry_job(archive, entry, Job(entry.name, entry, source, timeout=timeout))


class LemmaSearch:
    """Looks for a lemma in the file that uses it, and then in each wider scope in turn.

    A scope is read only when it is needed.
    """

    def __init__(self, *scopes: SearchScope) -> None:
        self._scopes = [cache(lambda scope=scope: _by_name(scope())) for scope in scopes]
        self._settled: dict[tuple[int, str], Job] = {}

    def attach(self, archive: Archive, job: Job, users: tuple[Job, ...] = ()) -> Job:
        """Returns the job with the lemmas that its tactics use, and those with theirs.

        `users` is the chain of jobs that led here, by which a cycle is found.
        """
        if job.fault or not (names := lemma_names(*job.entry.tactics)):
            return job
        allow_deep_trees()
        key = id(archive), job.digest
        if key not in self._settled:
            lemmas = tuple(self._lemma(name, archive, (*users, job)) for name in names)
            self._settled[key] = replace(job, lemmas=lemmas)
        return replace(job, lemmas=self._settled[key].lemmas)

    def _lemma(self, name: str, archive: Archive, users: tuple[Job, ...]) -> Lemma:
        found = self._find(name, archive, users[-1])
        if not found:
            known = [*archive.named, *(each for scope in self._scopes for each in scope())]
            where = "this file, the run or the project"
            return _unavailable(name, f"is not in {where}{did_you_mean(name, known)}")
        home, job = found[0]
        if (
            len({statement_tokens(each.entry) for _, each in found}) > 1
            or len(home.named[name]) > 1
        ):
            lines = dict.fromkeys(f"{each.source}:{each.entry.origin.line}" for _, each in found)
            places = " and ".join(list(lines)[:5])
            return _unavailable(name, f"is ambiguous: {places}")
        if job.fault:
            return _unavailable(name, f"cannot be checked: {job.fault}")
        for index, user in enumerate(users):
            if user.entry.origin == job.entry.origin:
                cycle = " -> ".join(f"`{each.entry.name}`" for each in (*users[index:], job))
                return _unavailable(name, f"is circular: {cycle}")
        if len(users) > MAX_CHAIN:
            return _unavailable(name, f"ends a chain of more than {MAX_CHAIN} lemmas")
        job = self.attach(home, job, users)
        return Lemma(name, job.digest, job)

    def _find(self, name: str, archive: Archive, user: Job) -> list[Candidate]:
        here = [
            (archive, _job(archive, e, user.source, user.timeout))
            for e in archive.named.get(name, [])
        ]
        if others := _without(user, here):
            return here if len(here) > 1 else others
        wider = (_without(user, scope().get(name, [])) for scope in self._scopes)
        return next(filter(None, wider), here)


def _without(user: Job, candidates: list[Candidate]) -> list[Candidate]:
    return [each for each in candidates if each[1].entry.origin != user.entry.origin]


def _by_name(candidates: Iterable[Candidate]) -> dict[str, list[Candidate]]:
    named: dict[str, list[Candidate]] = {}
    for archive, job in candidates:
        if job.entry.kind != "Exercise":
            named.setdefault(job.entry.name, []).append((archive, job))
    return named


def _unavailable(name: str, cause: str) -> Lemma:
    return Lemma(name, failure=f"the lemma `{name}` {cause}")
