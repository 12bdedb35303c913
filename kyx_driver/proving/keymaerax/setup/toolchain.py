"""The JAR and the arithmetic tool: everything outside an archive that can change a verdict."""

from dataclasses import dataclass

from kyx_driver.base.diagnostics import KyxError
from kyx_driver.base.z3_tool import Z3, find_z3
from kyx_driver.proving.keymaerax.setup.jar import Jar, find_jar, remembered_sha256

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
        if self.tool.startswith("wolfram") and self.jlink is None:
            raise KyxError(
                f"--tool {self.tool} needs --mathkernel, the path of the kernel, "
                "and --jlink, the folder of J/Link's native library"
            )

    def flags(self) -> list[str]:
        named = {"-tool": self.tool, "-mathkernel": self.mathkernel, "-jlink": self.jlink}
        return [word for flag, value in named.items() if value for word in (flag, value)]


@dataclass(frozen=True)
class Toolchain:
    """The prover's JAR with its tools for arithmetic."""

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
    """Returns the JAR and the Z3 of this machine, with the chosen tool for arithmetic."""
    return Toolchain(find_jar(), find_z3(), arithmetic)
