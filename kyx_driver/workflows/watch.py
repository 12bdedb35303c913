"""Watch mode: rechecks what a saved file has changed, with the provers kept warm."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NoReturn

from kyx_driver.base.diagnostics import KyxError, ProverUnavailableError
from kyx_driver.project.manifest.discovery import locate_manifest
from kyx_driver.project.selection import Request, select
from kyx_driver.project.sources.folders import TACTIC_SUFFIX, files_under, is_archive
from kyx_driver.proving.jobs import Job
from kyx_driver.proving.running.runner import Runner
from kyx_driver.proving.verdicts import Result
from kyx_driver.workflows.check import Checked, check_selection

_POLL_SECONDS = 0.03


def watch(
    request: Request, runner: Runner, show: Callable[[Checked, list[Result]], None]
) -> NoReturn:
    """Runs until interrupted. `show` gets each round's new results, and all current ones."""
    notice = runner.listener.notice
    files = _Files(request)
    known: dict[str, list[Result]] = {}
    runner.warm_up()
    while True:
        seen = files.stamps()
        # What was cut short says nothing of the next round.
        known = {key: each for key, each in known.items() if not any(r.cut_short for r in each)}
        try:
            selection = select(request, notice)
            seen = files.add(selection.paths) | seen
            rendered = [each for each in selection.rendered if _key(each.job) not in known]
            bare = [job for job in selection.file_jobs if _key(job) not in known]
            new = check_selection(replace(selection, rendered=rendered, file_jobs=bare), runner)
            known |= zip(map(_key, new.selection.jobs), new.by_job, strict=True)
            known = {key: known[key] for key in map(_key, selection.jobs)}
            current = [result for results in known.values() for result in results]
            show(Checked(selection, new.by_job), current)
            selection.raise_input_errors()
        except ProverUnavailableError:
            raise
        except KyxError as error:
            notice(f"error: {error}")
        notice("Watching for changes. Ctrl-C stops.")
        files.wait_for_change(seen)


def _key(job: Job) -> str:
    return repr(job)


class _Files:
    """Polling sees every way that editors save, on every file system."""

    def __init__(self, request: Request) -> None:
        targets = request.sorted_targets()
        self._files = {path for each in targets.files for path in (each.path, each.tactic) if path}
        self._models = targets.folders
        self._folders = []
        if targets.names or not request.targets:
            root, manifest, _ = locate_manifest(request.manifest)
            self._files.add(manifest)
            self._folders.append(root / "templates")

    def add(self, paths: set[Path]) -> dict[Path, object]:
        self._files |= paths
        return self.stamps()

    def stamps(self) -> dict[Path, object]:
        stamps: dict[Path, object] = {}
        with suppress(OSError):
            stamps = dict.fromkeys(path for folder in self._folders for path in folder.rglob("*"))
        found = (path for folder in self._models for path in files_under(folder, strict=False))
        models = [path for path in found if is_archive(path) or path.suffix == TACTIC_SUFFIX]
        for path in [*stamps, *self._files, *models]:
            stamps[path] = None
            with suppress(OSError):
                status = path.stat()
                stamps[path] = status.st_mtime_ns, status.st_size, status.st_ino
        return stamps

    def wait_for_change(self, seen: dict[Path, object]) -> None:
        """And then for quiet, since a save may take several writes."""
        previous = seen
        while (current := self.stamps()) == seen or current != previous:
            previous = current
            time.sleep(_POLL_SECONDS)
