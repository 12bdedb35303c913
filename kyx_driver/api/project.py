"""A project that starts its provers anew for each check."""

import os
from collections.abc import Sequence
from pathlib import Path

from kyx_driver.api.session import BackendChoice, LoggingListener, Session
from kyx_driver.base.settings import use_grammar_cache
from kyx_driver.proving.verdicts import Result
from kyx_driver.workflows.variants import open_project


class Project:
    """A folder with a manifest. Get one from `load_project`."""

    def __init__(self, path: Path | None) -> None:
        manifest = open_project(path, LoggingListener().notice)
        self._manifest = manifest.document.path
        self.root: Path = manifest.root
        self.variants: tuple[str, ...] = tuple(manifest.variants)

    def check(
        self,
        *targets: str,
        backend: BackendChoice = "auto",
        tags: Sequence[str] = (),
        timeout: float | None = None,
        jobs: int | None = None,
        cache: bool = True,
    ) -> list[Result]:
        """Does what `kyx-run TARGET...` does, with the files as they are now."""
        with Session(self._manifest) as session:
            return session.check(
                *targets, backend=backend, tags=tags, timeout=timeout, jobs=jobs, cache=cache
            )


def load_project(path: str | os.PathLike[str] | None = None) -> Project:
    """Returns the project of a folder or a manifest, or else the one that `kyx-run` would find."""
    use_grammar_cache()
    return Project(None if path is None else Path(path))
