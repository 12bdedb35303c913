"""The `z3` executable that both back ends use."""

from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path

from kyx_driver.base.errors import ProverUnavailableError


@dataclass(frozen=True)
class Z3:
    path: Path
    version: str


@cache
def find_z3() -> Z3:
    """The z3-solver wheel's own. Another `z3` on the PATH may be years older."""
    wheel = metadata.distribution("z3-solver")
    for file in wheel.files or ():
        if file.name in ("z3", "z3.exe") and (path := Path(file.locate()).resolve()).is_file():
            return Z3(path, wheel.version.removesuffix(".0"))
    raise ProverUnavailableError(
        "z3-solver has no `z3` executable. Run `pip install --force-reinstall z3-solver`."
    )
