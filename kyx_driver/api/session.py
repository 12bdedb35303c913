"""A session, which runs the commands of `kyx-run` on provers that it keeps warm."""

import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Literal, Self

from kyx_driver.api import conversions, derivations, results
from kyx_driver.base.diagnostics import KyxError, ProverUnavailableError
from kyx_driver.base.settings import use_grammar_cache
from kyx_driver.project.selection import Request
from kyx_driver.proving.running.options import Listener, Options
from kyx_driver.proving.running.runner import Runner
from kyx_driver.proving.running.warm_pool import WarmPool
from kyx_driver.proving.verdicts import Backend, Result
from kyx_driver.reporting.figures import draw_figure
from kyx_driver.reporting.html.report import html_report
from kyx_driver.workflows.audit import audit, compare, mutate
from kyx_driver.workflows.check import check
from kyx_driver.workflows.derive import derive
from kyx_driver.workflows.figures import figures
from kyx_driver.workflows.monitor import LogReading, monitor
from kyx_driver.workflows.report import report
from kyx_driver.workflows.shield import shield
from kyx_driver.workflows.simulate import simulate
from kyx_driver.workflows.tactics import tactic
from kyx_driver.workflows.upgrade import upgrade
from kyx_driver.workflows.variants import open_project, render

BackendChoice = Literal["auto", "keymaerax", "builtin", "both"] | Backend
AnyPath = str | os.PathLike[str]
NamedRoles = Mapping[str, str] | None


class LoggingListener(Listener):
    """Sends notices to the logger `kyx_driver`."""

    def notice(self, message: str) -> None:
        logging.getLogger("kyx_driver").info("%s", message)


class Session:
    """Has a method for each command, and keeps its provers running until it is closed.

    `path` is a project's folder or its manifest. Without one, each call finds the project as
    `kyx-run` does. Every call reads the files as they are then. Use it from one thread at a time.
    """

    def __init__(self, path: AnyPath | None = None) -> None:
        use_grammar_cache()
        self._listener = LoggingListener()
        self._provers = WarmPool()
        self._manifest = None
        if path is not None:
            self._manifest = open_project(Path(path), lambda _: None).document.path

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Ends the provers. A later call starts new ones."""
        self._provers.close()

    def check(
        self,
        *targets: str,
        backend: BackendChoice = "auto",
        tags: Sequence[str] = (),
        timeout: float | None = None,
        jobs: int | None = None,
        cache: bool = True,
    ) -> list[Result]:
        """Does what `kyx-run TARGET...` does, and returns a result for each claim and back end."""
        with self._runner(backend, cache, jobs) as runner:
            return check(self._request(targets, tags, timeout), runner).results

    def tactic(
        self, *targets: str, write: bool = False, timeout: float | None = None, cache: bool = True
    ) -> list[Result]:
        """Returns results whose `tactic` KeYmaera X has accepted. `write` adds it to the file."""
        with self._runner("keymaerax", cache) as runner:
            return tactic(self._request(targets, (), timeout), runner, write=write).results

    def audit(
        self,
        *targets: str,
        tags: Sequence[str] = (),
        roles: NamedRoles = None,
        notes: bool = False,
        strict: bool = False,
        timeout: float | None = None,
        cache: bool = True,
    ) -> list[results.AuditResult]:
        """Looks for proofs that hold for a wrong reason."""
        request = self._request(targets, tags, timeout)
        with self._runner("builtin", cache) as runner:
            found = audit(request, _checked(roles), runner, notes=notes, strict=strict)
        return [conversions.of_audit(each) for each in found.audits]

    def compare(
        self,
        *targets: str,
        backend: BackendChoice = "auto",
        roles: NamedRoles = None,
        timeout: float | None = None,
        cache: bool = True,
    ) -> list[results.ComparisonResult]:
        """Shows for each pair of controllers whether one accepts whenever the other does."""
        if not targets:
            raise KyxError("name the controllers to compare")
        with self._runner(backend, cache) as runner:
            found = compare(self._request(targets, (), timeout), _checked(roles), runner)
        return [conversions.of_comparison(each) for each in found.comparisons]

    def mutate(
        self,
        *targets: str,
        backend: BackendChoice = "builtin",
        tags: Sequence[str] = (),
        roles: NamedRoles = None,
        timeout: float | None = None,
        cache: bool = True,
    ) -> list[results.MutationResult]:
        """Makes small mistakes in each proved model, and says which go unnoticed."""
        with self._runner(backend, cache) as runner:
            found = mutate(self._request(targets, tags, timeout), _checked(roles), runner)
        return [conversions.of_mutation(each) for each in found.trials]

    def derive(
        self,
        target: str,
        *,
        output: AnyPath | None = None,
        backend: BackendChoice = "auto",
        roles: NamedRoles = None,
        timeout: float | None = None,
        cache: bool = True,
    ) -> derivations.Envelope:
        """Derives an invariant and guards, and writes the archive to `output` if it is proved."""
        request = self._request([target], (), timeout)
        with self._runner(backend, cache) as runner:
            return derivations.of_derived(derive(request, _checked(roles), runner, _path(output)))

    def simulate(
        self,
        target: str,
        *,
        scenario: AnyPath | None = None,
        counterexample: bool = False,
        backend: BackendChoice = "auto",
        roles: NamedRoles = None,
    ) -> results.Simulation:
        """Runs a model under its scenario, or follows the run that refutes it."""
        request, path = self._request([target]), _path(scenario)
        with self._runner(backend) as runner:
            found = simulate(request, _checked(roles), runner, path, counterexample=counterexample)
        return conversions.of_scene(found.scene)

    def shield(
        self,
        target: str,
        *,
        output: AnyPath | None = None,
        values: Mapping[str, float | str] | None = None,
        fallback: str | None = None,
        backend: BackendChoice = "auto",
        roles: NamedRoles = None,
        timeout: float | None = None,
    ) -> results.Shield:
        """Turns a proved controller into code, which it writes into `output` if that is given."""
        request, folder = self._request([target], (), timeout), _path(output)
        with self._runner(backend) as runner:
            built = shield(request, _as_text(values), _checked(roles), runner, folder, fallback)
        return results.Shield(built.files, built.remarks)

    def monitor(
        self,
        target: str,
        log: AnyPath,
        *more_logs: AnyPath,
        values: Mapping[str, float | str] | None = None,
        tolerances: Mapping[str, float | str] | None = None,
        strict: bool = False,
        mapping: AnyPath | None = None,
        time: str | None = None,
        decimal_comma: bool = False,
        roles: NamedRoles = None,
    ) -> results.MonitorResult:
        """Checks logs of the real system against a model. `values` are the terms of `--set`."""
        reading = LogReading(
            _path(mapping), _as_text(values), time, decimal_comma, _as_text(tolerances)
        )
        logs = [Path(path) for path in (log, *more_logs)]
        with self._runner("builtin") as runner:
            found = monitor(self._request([target]), logs, reading, _checked(roles), runner, strict)
        return conversions.of_logs(found.report)

    def report(
        self,
        *targets: str,
        backend: BackendChoice = "auto",
        tags: Sequence[str] = (),
        notes: bool = False,
        strict: bool = False,
        mutate: bool = False,
        timeout: float | None = None,
        cache: bool = True,
    ) -> results.Report:
        """Checks, audits and compares, and returns it all as one HTML page."""
        request = self._request(targets, tags, timeout)
        with self._runner(backend, cache) as runner:
            case = report(request, runner, notes=notes, strict=strict, mutants=mutate)
        return results.Report(case.ok, html_report(case))

    def figures(
        self, *names: str, format: Literal["png", "svg"] = "png", backend: BackendChoice = "auto"
    ) -> dict[str, bytes]:
        """Returns the content of each of the manifest's figures, by its name."""
        if format not in ("png", "svg"):
            raise KyxError(f"the format is png or svg, not `{format}`")
        with self._runner(backend) as runner:
            return {e.name: draw_figure(e, format) for e in figures(self._manifest, names, runner)}

    def render(self, *targets: str, tags: Sequence[str] = (), check: bool = False) -> list[str]:
        """Writes proofs/ and returns the changes, or with `check` returns what is out of date."""
        found = render(self._request(targets, tags), self._listener.notice, check=check)
        found.selection.raise_faults()
        return found.problems if check else found.changes

    def upgrade(
        self, *paths: AnyPath, output: AnyPath | None = None, in_place: bool = False
    ) -> list[results.UpgradeResult]:
        """Rewrites old archives. It writes files only into `output`, or with `in_place`."""
        if output is not None and in_place:
            raise KyxError("give `output` or `in_place`, not both")
        with self._runner("builtin") as runner:
            done = upgrade(list(map(Path, paths)), runner, output=_path(output), in_place=in_place)
            return sorted(map(conversions.of_upgrade, done), key=lambda each: each.path)

    def _request(
        self, targets: Sequence[str], tags: Sequence[str] = (), timeout: float | None = None
    ) -> Request:
        tags = [tags] if isinstance(tags, str) else tags
        return Request(list(map(os.fspath, targets)), self._manifest, tags, timeout=timeout)

    @contextmanager
    def _runner(
        self, backend: str, cache: bool = True, jobs: int | None = None
    ) -> Iterator[Runner]:
        try:
            with Runner(Options(backend, jobs, cache), self._listener, self._provers) as runner:
                yield runner
        except BaseException as error:
            # After an interruption proofs may still be running, and a failed start is remembered.
            if isinstance(error, ProverUnavailableError) or not isinstance(error, KyxError):
                self.close()
            raise


def _path(given: AnyPath | None) -> Path | None:
    return None if given is None else Path(given)


def _checked(roles: NamedRoles) -> Mapping[str, str]:
    if unknown := sorted(set(roles or ()) - {"env", "ctrl", "plant"}):
        raise KyxError(f"a role is env, ctrl or plant, not `{unknown[0]}`")
    return roles or {}


def _as_text(values: Mapping[str, float | str] | None) -> dict[str, str]:
    return {name: str(value) for name, value in (values or {}).items()}
