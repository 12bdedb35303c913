"""A private folder for one prover process: its own home, its temp files and its input."""

import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from kyx_driver.base.diagnostics import ProverUnavailableError
from kyx_driver.base.settings import cache_dir, startup_seconds
from kyx_driver.base.worker import Worker, WorkerError, WorkerGroup
from kyx_driver.proving.keymaerax import inside_jvm
from kyx_driver.proving.keymaerax.door import server
from kyx_driver.proving.keymaerax.jvm_tuning import DIRECTIVES, tuning_options
from kyx_driver.proving.keymaerax.library import Index
from kyx_driver.proving.keymaerax.setup.java import Java, user_options
from kyx_driver.proving.keymaerax.setup.toolchain import Toolchain

# KeYmaera X splits Z3's command line at blanks, and a JVM may not decode other characters.
_PLAIN_PATH = re.compile(r"[\w./\\:~+@-]+", re.ASCII)
_PREFIX = "kyx-"
_DIRECTIVES = "compilers.json"
_BATCH_FILE = '@"%KYX_PYTHON%" -P -m kyx_driver.proving.keymaerax.door %*\n'


@dataclass(frozen=True)
class Sandbox:
    """The private folder of one prover process, and how to start a prover in it."""

    folder: Path
    toolchain: Toolchain
    java: Java
    shared_classes: Path | None = None

    @staticmethod
    def create(toolchain: Toolchain, java: Java, shared_classes: Path | None = None) -> "Sandbox":
        return Sandbox(_plain_folder(), toolchain, java, shared_classes)

    @property
    def home(self) -> Path:
        return self.folder / ".keymaerax"

    @property
    def temp(self) -> Path:
        return self.folder / "tmp"

    @property
    def jar(self) -> Path:
        return self._plainly(self.toolchain.jar.path)

    def configure(self, derive_seconds: int) -> None:
        """Writes the prover's settings and its door to Z3. It adds defaults for all other keys."""
        self.home.mkdir(exist_ok=True)
        self.temp.mkdir(exist_ok=True)
        settings = f"AXIOM_DERIVE_TIMEOUT = {derive_seconds}\nZ3_PATH = {self._placed_door()}\n"
        (self.home / "keymaerax.conf").write_text(settings, encoding="ascii")
        (self.folder / _DIRECTIVES).write_text(DIRECTIVES, encoding="ascii")

    def _placed_door(self) -> str:
        """Writes the program that KeYmaera X takes for Z3, and returns its name for that."""
        if sys.platform == "win32":
            # KeYmaera X takes a path with a drive letter for one in its home.
            (self.home / "door.cmd").write_text(_BATCH_FILE, encoding="ascii")
            return "door.cmd"
        script = self.folder / "door.sh"
        script.write_text(server.script(self.temp), encoding="ascii")
        script.chmod(0o700)
        return str(script)

    def environment(self) -> dict[str, str]:
        return {**os.environ, "KEYMAERAX_HOME": str(self.home), "KYX_PYTHON": sys.executable}

    def start_worker(self, workers: WorkerGroup) -> Worker:
        """Starts the process that owns the folder, in which the door to Z3 is then open."""
        worker = workers.spawn(self.folder, self.environment())
        if sys.platform != "win32":
            _start(worker, server.serve, self.temp)
        return worker

    def start_resident(self, workers: WorkerGroup, index: Index | None) -> Worker:
        """Starts a worker whose process is KeYmaera X, or raises WorkerError."""
        assert self.java.library is not None
        worker = self.start_worker(workers)
        arguments = (self.java.library, self.jvm_options(), self.jar, self.home, self.temp, index)
        _start(worker, inside_jvm.start, *arguments)
        return worker

    def jvm_options(self) -> list[str]:
        options = [
            *tuning_options(self.folder / _DIRECTIVES),
            "-Djava.awt.headless=true",
            "-Dfile.encoding=UTF-8",
            f"-Duser.home={self.folder}",
            f"-Djava.io.tmpdir={self.temp}",
            f"-XX:ErrorFile={self.temp / 'crash.log'}",
        ]
        if self.shared_classes and self.shared_classes.is_file():
            options.append(f"-XX:SharedArchiveFile={self._plainly(self.shared_classes)}")
        return options + user_options()

    def command(self, *mode: str, jvm_options: tuple[str, ...] = ()) -> list[str]:
        """Returns the command that launches it. Without a mode, it would start a web server."""
        assert mode
        return [
            str(self.java.executable),
            *self.jvm_options(),
            *jvm_options,
            *("-jar", str(self.jar)),
            *(["-launch"] if self.toolchain.jar.full else []),  # the core JAR stops reading at it
            *mode,
            *self.toolchain.arithmetic.flags(),
        ]

    def _plainly(self, path: Path) -> Path:
        if _PLAIN_PATH.fullmatch(str(path)):
            return path
        link = self.folder / f"linked-{re.sub(r'[^A-Za-z0-9.]', '', path.name)}"
        if not link.exists():
            try:
                link.symlink_to(path)
            except OSError:
                shutil.copy2(path, link)
        return link


def _start(worker: Worker, function: Callable[..., None], *arguments: object) -> None:
    """Starts something in a worker, whose folder is removed if that fails."""
    try:
        worker.call(startup_seconds(), function, *arguments)
    except WorkerError:
        worker.close()
        raise


def _roots() -> list[str]:
    roots = [tempfile.gettempdir(), "/tmp", "/var/tmp", os.environ.get("PUBLIC"), str(cache_dir())]
    folders = (os.path.realpath(each) for each in roots if each and os.path.isdir(each))
    return list(dict.fromkeys(filter(_PLAIN_PATH.fullmatch, folders)))


def all_sandboxes() -> list[Path]:
    """Returns the sandboxes of all provers on this machine, living or not."""
    found = (each for root in _roots() for each in Path(root).glob(f"{_PREFIX}*"))
    return [each for each in found if os.path.isfile(each / ".keymaerax" / "keymaerax.conf")]


def _plain_folder() -> Path:
    problem = "none has a path without spaces and accents"
    for root in _roots():
        try:
            if _runs_programs(root):
                return Path(tempfile.mkdtemp(prefix=_PREFIX, dir=root))
            problem = f"{root}: no program may run there"
        except OSError as error:
            problem = f"{root}: {error.strerror}"
    raise ProverUnavailableError(f"no temp folder for KeYmaera X ({problem}). Set TMPDIR to one.")


def _runs_programs(root: str) -> bool:
    """Says whether the door to Z3 can run there, which a `noexec` mount forbids."""
    with tempfile.NamedTemporaryFile(dir=root) as probe:
        os.chmod(probe.name, 0o700)
        return os.access(probe.name, os.X_OK)
