"""What `kyx-run doctor` finds."""

from dataclasses import dataclass

from kyx_driver.base.diagnostics import ProverUnavailableError
from kyx_driver.base.z3_tool import find_z3
from kyx_driver.proving.keymaerax.home import UNDERIVABLE_LEMMAS, existing_home
from kyx_driver.proving.keymaerax.setup.jar import find_jar
from kyx_driver.proving.keymaerax.setup.java import find_java
from kyx_driver.proving.keymaerax.setup.toolchain import Arithmetic, find_toolchain

_QUESTION = "(declare-const x Real)(assert (< (* x x) 0))(check-sat)"


@dataclass(frozen=True)
class Part:
    """One thing that KeYmaera X needs, with where it is or how to get it."""

    name: str
    present: bool
    description: str


def diagnose() -> list[Part]:
    """Returns the state of Java, the JAR, Z3 and the home."""
    parts: list[Part] = []
    for name, describe in (("Java", _java), ("JAR", _jar), ("Z3", _z3), ("Home", _home)):
        if name == "Home" and not all(part.present for part in parts):
            return [*parts, Part(name, False, "it is warmed once the parts above are in place")]
        try:
            parts.append(Part(name, True, describe()))
        except ProverUnavailableError as error:
            parts.append(Part(name, False, str(error)))
    return parts


def _java() -> str:
    java = find_java()
    return f"{java.version} at {java.executable}"


def _jar() -> str:
    jar = find_jar()
    return f"{'full' if jar.full else 'core'} JAR at {jar.path}, SHA-256 {jar.sha256}"


def _z3() -> str:
    z3 = find_z3()
    if (said := z3.run("-in", _QUESTION)) != "unsat":
        raise ProverUnavailableError(f"{z3.path} gets a simple question wrong: it says `{said}`")
    return f"{z3.version} at {z3.path}"


def _home() -> str:
    home = existing_home(find_toolchain(Arithmetic()), find_java())
    if home is None:
        return "not warmed yet; `kyx-run install` or the first proof does that"
    description = f"KeYmaera X {home.version}, warmed at {home.folder}"
    if home.missing_lemmas > UNDERIVABLE_LEMMAS:
        lost = home.missing_lemmas - UNDERIVABLE_LEMMAS
        description += f"; it lacks {lost} lemmas, so delete it and warm it on an idle machine"
    return description
