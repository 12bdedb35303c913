"""The commands that look after KeYmaera X itself: `install` and `doctor`."""

from collections.abc import Callable
from contextlib import AbstractContextManager, closing
from pathlib import Path

from kyx_driver.base.worker import WorkerGroup
from kyx_driver.proving.keymaerax.home import Home
from kyx_driver.proving.keymaerax.setup import install as installer
from kyx_driver.proving.keymaerax.setup.doctor import Part, diagnose
from kyx_driver.proving.keymaerax.setup.download import NoDownloadError, Progress


def install(
    notify: Callable[[str], None],
    show_progress: Callable[[], AbstractContextManager[Progress]],
    *,
    jar: Path | None,
    url: str | None,
    sha256: str | None,
    optional: bool,
) -> Home | None:
    """Returns the prover's warmed home, or None if it is optional and cannot be downloaded."""
    try:
        with closing(WorkerGroup()) as workers:
            return installer.install(jar, url, sha256, workers, notify, show_progress)
    except NoDownloadError as error:
        if not optional:
            raise
        notify(f"Going on without KeYmaera X, the theorem prover: {error}")
        return None


def doctor() -> list[Part]:
    """Returns the state of Java, the JAR, Z3 and the home."""
    return diagnose()
