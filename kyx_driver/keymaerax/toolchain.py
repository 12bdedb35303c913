"""The JAR and the arithmetic tool: everything outside an archive that can change a verdict."""

from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from kyx_driver.base.errors import KyxError, ProverUnavailableError
from kyx_driver.keymaerax.jar import Jar, find_jar, remembered_sha256

TOOLS = ("z3", "mathematica", "wolframengine", "wolframscript")


@dataclass(frozen=True)
class Arithmetic:
    """KeYmaera X's own flags of these names."""

    tool: str = "z3"
    mathkernel: str | None = None
    jlink: str | None = None

    def __post_init__(self) -> None:
        if (self.mathkernel is None) != (self.jlink is None):
            raise KyxError("--mathkernel and --jlink go together")

    def flags(self) -> list[str]:
        named = {"-tool": self.tool, "-mathkernel": self.mathkernel, "-jlink": self.jlink}
        return [word for flag, value in named.items() if value for word in (flag, value)]


@dataclass(frozen=True)
class Z3:
    path: Path
    version: str


@dataclass(frozen=True)
class Toolchain:
    jar: Jar
    z3: Z3
    arithmetic: Arithmetic

    @property
    def solver(self) -> str:
        return f"Z3 {self.z3.version}" if self.arithmetic.tool == "z3" else self.arithmetic.tool

    def identity(self) -> list[str]:
        digests = [self.jar.sha256, remembered_sha256(self.z3.path)]
        return [*digests, *self.arithmetic.flags()]


def find_toolchain(arithmetic: Arithmetic) -> Toolchain:
    return Toolchain(find_jar(), find_z3(), arithmetic)


def z3_version() -> str:
    return metadata.version("z3-solver").removesuffix(".0")


def find_z3() -> Z3:
    """The wheel's own executable. Another `z3` on the PATH may be years older."""
    for file in metadata.files("z3-solver") or ():
        if file.name in ("z3", "z3.exe") and (path := Path(file.locate()).resolve()).is_file():
            return Z3(path, z3_version())
    raise ProverUnavailableError(
        "z3-solver has no `z3` executable. Run `pip install --force-reinstall z3-solver`."
    )
