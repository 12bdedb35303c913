"""The public API. Import it from `kyx_driver`."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from kyx_driver.base.settings import use_grammar_cache
from kyx_driver.project.selection import Request, announced_manifest, select
from kyx_driver.proving.running.options import Listener, Options
from kyx_driver.proving.running.runner import Runner
from kyx_driver.proving.verdicts import Backend, Result
from kyx_driver.workflows.check import RecordedRun


class _Logged(Listener):
    def notice(self, message: str) -> None:
        logging.getLogger("kyx_driver").info("%s", message)


class Project:
    """Get one from `load_project`."""

    def __init__(self, path: Path | None) -> None:
        manifest = announced_manifest(path, _Logged().notice)
        self._manifest = manifest.document.path
        self.root: Path = manifest.root
        self.variants: tuple[str, ...] = tuple(manifest.variants)

    def check(
        self,
        *targets: str,
        backend: Literal["auto", "keymaerax", "builtin", "both"] | Backend = "auto",
        tags: Sequence[str] = (),
        timeout: float | None = None,
        jobs: int | None = None,
        cache: bool = True,
    ) -> list[Result]:
        """Does what `kyx-run TARGET...` does, with the files as they are now."""
        tags = [tags] if isinstance(tags, str) else tags
        request = Request(targets, self._manifest, tags, timeout=timeout)
        with Runner(Options(backend, jobs, cache), _Logged()) as runner:
            return RecordedRun(select(request, runner.listener.notice), runner).run()


def load_project(path: str | os.PathLike[str] | None = None) -> Project:
    """`path` is a project's folder or its manifest. Without one it is found as `kyx-run` does."""
    use_grammar_cache()
    return Project(None if path is None else Path(path))
