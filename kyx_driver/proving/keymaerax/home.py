"""The warmed home: KeYmaera X's own lemma library, derived once and copied for each process."""

import json
import os
import re
import shutil
import tempfile
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from kyx_driver.base.diagnostics import CannotWriteError, ProverUnavailableError
from kyx_driver.base.files import sha256, write_file
from kyx_driver.base.in_use import hold, is_held
from kyx_driver.base.settings import cache_dir, startup_seconds
from kyx_driver.base.worker import Worker, WorkerCallError, WorkerError, WorkerGroup
from kyx_driver.proving.keymaerax import inside_jvm
from kyx_driver.proving.keymaerax.launch import launch, run_command, take_output
from kyx_driver.proving.keymaerax.library import Index
from kyx_driver.proving.keymaerax.sample import sample_job
from kyx_driver.proving.keymaerax.sandbox import Sandbox
from kyx_driver.proving.keymaerax.setup.java import Java, find_java
from kyx_driver.proving.keymaerax.setup.toolchain import Toolchain
from kyx_driver.proving.keymaerax.staging import stage
from kyx_driver.proving.verdicts import Verdict

# Z3 cannot derive this many of the library's lemmas, and never returns on some of them. Every
# start retries them, so after the warm-up they get no time at all.
UNDERIVABLE_LEMMAS = 18
_DERIVE_SECONDS = (1, 3, 8)
_STOCK_DERIVE_SECONDS = 120
_INDEX = "index-1.json"
_FORMAT = "3"  # a new one for any change in what the door lets Z3 derive


@dataclass(frozen=True)
class Home:
    """A warmed library of lemmas, and the tools that derived it."""

    folder: Path
    toolchain: Toolchain
    java: Java
    version: str
    missing_lemmas: int

    def versions(self) -> dict[str, str]:
        return {
            "keymaerax": self.version,
            "jar_sha256": self.toolchain.jar.sha256,
            "solver": self.toolchain.solver,
        }

    def index(self) -> Index | None:
        """Returns the index of the library, or None if a resident prover must load all of it."""
        try:
            index: Index | None = json.loads((self.folder / _INDEX).read_bytes())
        except (OSError, ValueError):
            return None
        return index

    def sandbox(self) -> Sandbox:
        """Returns a private folder with a clean copy, since the prover trusts all in its home."""
        sandbox = Sandbox.create(self.toolchain, self.java, self.folder / "classes.jsa")
        try:
            _copy_library(self.folder / "cache", sandbox.home / "cache")
            sandbox.configure(
                0 if self.toolchain.arithmetic.tool == "z3" else _STOCK_DERIVE_SECONDS
            )
        except OSError as error:
            shutil.rmtree(sandbox.folder, ignore_errors=True)
            raise ProverUnavailableError(f"KeYmaera X cannot get a home: {error}") from None
        return sandbox


def home_folder(toolchain: Toolchain, java: Java) -> Path:
    """Returns where the home of exactly these tools is kept."""
    # Shared classes fit only the very JVM and JAR file that they were made with.
    jar = [str(toolchain.jar.path), str(toolchain.jar.path.stat().st_mtime_ns)]
    key = [_FORMAT, *toolchain.identity(), *jar, str(java.home), java.version]
    return cache_dir() / "homes" / sha256(json.dumps(key))[:16]


def existing_home(toolchain: Toolchain, java: Java) -> Home | None:
    """Returns the home of these tools, or None if it is missing or damaged."""
    folder = home_folder(toolchain, java)
    try:
        stamp = json.loads((folder / "warm.json").read_bytes())
        if stamp["bytes"] == _size(folder / "cache"):
            return Home(folder, toolchain, java, stamp["version"], stamp["missing_lemmas"])
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return None


def warm_home(toolchain: Toolchain, workers: WorkerGroup, notify: Callable[[str], None]) -> Home:
    """Returns the home of these tools, which it builds first if there is none."""
    java = find_java()
    folder = home_folder(toolchain, java)
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(folder.with_suffix(".lock")):
            if not existing_home(toolchain, java):
                notify("Warming up KeYmaera X. This is done once and takes about half a minute.")
                _build(Sandbox.create(toolchain, java), workers, folder)
            if not (folder / _INDEX).exists() and (home := existing_home(toolchain, java)):
                _write_index(home, workers)
            is_held(folder)  # for the marks that earlier runs have left
            hold(folder)
    except (OSError, CannotWriteError, WorkerError) as error:
        if not existing_home(toolchain, java):  # else the cache is only read-only
            raise ProverUnavailableError(f"KeYmaera X cannot be warmed up: {error}") from None
    home = existing_home(toolchain, java)
    assert home is not None
    return home


def _build(sandbox: Sandbox, workers: WorkerGroup, folder: Path) -> None:
    sandbox.configure(_DERIVE_SECONDS[0])
    with (
        closing(sandbox.start_worker(workers)) as worker,
        tempfile.TemporaryDirectory(dir=folder.parent) as parent,
    ):
        missing = _derive_lemmas(worker, sandbox)
        (staged,) = stage(sample_job())
        classes = sandbox.folder / "classes.jsa"
        outcome = launch(worker, sandbox, staged, 60, (f"-XX:ArchiveClassesAtExit={classes}",))
        if outcome.verdict is Verdict.ERROR:  # this JVM may have no class-data sharing
            outcome = launch(worker, sandbox, staged, 60)
        if outcome.verdict is not Verdict.PROVED:
            raise ProverUnavailableError(f"KeYmaera X fails a trivial proof: {outcome.detail}")
        partial = Path(parent) / "home"
        _copy_library(sandbox.home / "cache", partial / "cache")
        if classes.is_file():
            shutil.copyfile(classes, partial / classes.name)
        stamp = {
            "version": (partial / "cache" / "VERSION").read_text("utf-8").strip(),
            "missing_lemmas": missing,
            "bytes": _size(partial / "cache"),
        }
        (partial / "warm.json").write_text(json.dumps(stamp), "utf-8")
        shutil.rmtree(folder, ignore_errors=True)
        partial.rename(folder)


def _write_index(home: Home, workers: WorkerGroup) -> None:
    """Indexes the library. A JAR whose classes do not fit gets a null, and is not tried again."""
    if home.java.library is None or home.toolchain.arithmetic.tool != "z3":
        return
    try:
        with closing(home.sandbox().start_resident(workers, {})) as worker:
            index = worker.call(startup_seconds(), inside_jvm.make_index)
    except WorkerCallError:
        index = None
    except WorkerError:  # it was stopped, so the next run tries again
        return
    write_file(home.folder / _INDEX, json.dumps(index))


def _derive_lemmas(worker: Worker, sandbox: Sandbox) -> int:
    """Derives the library, and returns how many lemmas it lacks.

    On a busy machine a short limit loses lemmas that can be derived, so it is then raised.
    """
    with_z3 = sandbox.toolchain.arithmetic.tool == "z3"
    for seconds in _DERIVE_SECONDS if with_z3 else (_STOCK_DERIVE_SECONDS,):
        sandbox.configure(seconds)
        limit = startup_seconds() * (1 if with_z3 else 10)
        exit_code = worker.call(limit, run_command, sandbox.command("-setup"))
        output = take_output(sandbox.folder)
        if exit_code or not (sandbox.home / "cache" / "VERSION").is_file():
            said = [line for line in output.splitlines() if not line.startswith("\t")][-6:]
            raise ProverUnavailableError(
                "\n  ".join([f"KeYmaera X does not start (exit status {exit_code})", *said])
            )
        counted = re.search(r"Encountered (\d+) errors", output)
        missing = int(counted[1]) if counted else 0
        if missing <= UNDERIVABLE_LEMMAS:
            break
    return missing


def _copy_library(source: Path, target: Path) -> None:
    """Copies it without QE results. Unlike `copytree`, it stops at the first error."""
    target.mkdir(parents=True)
    for path in source.iterdir():
        if not path.is_dir():
            shutil.copyfile(path, target / path.name)
        elif path.name != "qecache":
            _copy_library(path, target / path.name)


def _size(folder: Path) -> int:
    entries = list(os.scandir(folder))
    return sum(_size(Path(each)) if each.is_dir() else each.stat().st_size for each in entries)
