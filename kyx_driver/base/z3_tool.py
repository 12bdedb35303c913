"""The `z3` executable that both back ends use."""

import os
import re
import subprocess
import sys
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import metadata
from pathlib import Path

from kyx_driver.base.diagnostics import ProverUnavailableError

_REINSTALL = "Run `pip install --force-reinstall z3-solver`."
_SECONDS = 60
# Half of Z3's start is page faults, and it starts again after each question that took too long.
_QUICK_START = {"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"}


@dataclass(frozen=True)
class Z3:
    """A `z3` executable."""

    path: Path
    libraries: tuple[Path, ...] = ()  # the folders of its DLLs

    def environment(self) -> dict[str, str]:
        """Windows looks for DLLs on the PATH, and the wheel keeps them apart from `z3.exe`."""
        folders = [*map(str, self.libraries), os.environ.get("PATH", os.defpath)]
        return {**_QUICK_START, **os.environ, "PATH": os.pathsep.join(folders)}

    @cached_property
    def version(self) -> str:
        """The version that the executable reports, whatever the package claims."""
        said = self.run("-version")
        if not (found := re.search(r"Z3 version (\S+)", said)):
            raise ProverUnavailableError(f"{self.path} is not Z3: it says `{said}`. {_REINSTALL}")
        return found[1]

    def run(self, flag: str, script: str = "") -> str:
        try:
            done = subprocess.run(
                [self.path, flag],
                input=script.encode(),
                capture_output=True,
                env=self.environment(),
                timeout=_SECONDS,
                check=True,
            )
        except (OSError, subprocess.SubprocessError) as error:
            cause = getattr(error, "stderr", None) or b""
            said = cause.decode(errors="replace").strip() or error
            raise ProverUnavailableError(
                f"{self.path} does not run: {said}. {_REINSTALL}"
            ) from None
        return done.stdout.decode(errors="replace").strip()


@cache
def find_z3() -> Z3:
    """Returns the z3-solver wheel's own `z3`, since another on the PATH may be years older."""
    try:
        files = metadata.distribution("z3-solver").files or []
    except metadata.PackageNotFoundError:
        files = []
    dlls = (Path(each.locate()).parent for each in files if each.suffix.lower() == ".dll")
    libraries = tuple(dict.fromkeys(dlls)) if sys.platform == "win32" else ()
    for file in files:
        if file.name in ("z3", "z3.exe") and (path := Path(file.locate()).resolve()).is_file():
            return Z3(path, libraries)
    raise ProverUnavailableError(f"z3-solver has no `z3` executable. {_REINSTALL}")
