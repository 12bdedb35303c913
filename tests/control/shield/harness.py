"""Runs generated shields, and says in exact arithmetic what they should answer."""

import math
import shutil
import subprocess
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import strategies as st

from kyx_driver.control.model.role_names import RoleNames
from kyx_driver.control.shield.codegen import c
from kyx_driver.control.shield.codegen.emit import sources
from kyx_driver.control.shield.spec import designs_of
from kyx_driver.dl.execution.evaluation import holds
from tests.strategies import among
from tests.support import write

STATUSES = ("outside-model", "overridden", "accepted")
WARNINGS = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Werror"]
SANITIZERS = ["-fsanitize=address,undefined,float-divide-by-zero", "-fno-sanitize-recover=all"]
needs_c = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
BUILDS = {
    "python": None,
    "-O0": ["-O0", *SANITIZERS],
    "-O2": ["-O2", *SANITIZERS],
    "fused": ["-O3", "-march=native", "-ffp-contract=fast"],
}
EACH_BUILD = [pytest.param(b, id=name, marks=[needs_c] * bool(b)) for name, b in BUILDS.items()]
MAIN = """#include <stdio.h>
#include "m.h"
#include "m.h"
int main(void) {
    m_inputs in;
    while (scanf("%s", %s) == %d) {
        m_decision made = m_decide(&in);
        printf("%%d %%a\\n", (int)made.status, made.outputs.%s);
    }
    return 0;
}
"""


def design_of(job):
    return designs_of(job, RoleNames())[0]


def answers(design, states, build):
    """The status and the first output for each state."""
    code, output = sources(design, "m", {}, []), next(iter(design.accepted))
    if build is None:
        module = {}
        exec(code["py"], module)
        arguments = module["decide"].__code__.co_varnames[: len(design.symbols)]
        made = (
            module["decide"](**dict(zip(arguments, e, strict=True))) for e in rows(design, states)
        )
        return [(each.status, each.outputs[output]) for each in made]
    fields = ", ".join(f"&in.{c.name(each)}" for each in design.symbols)
    count = len(design.symbols)
    write("m.h", code["h"])
    write("main.c", MAIN % ("%la " * count, fields, count, c.name(output)))
    subprocess.run(["cc", *WARNINGS, *build, "main.c", "-o", "main"], check=True)
    text = "\n".join(" ".join(float(e).hex() for e in row) for row in rows(design, states))
    done = subprocess.run([Path("main").absolute()], input=text, text=True, capture_output=True)
    assert (done.returncode, done.stderr) == (0, "")
    printed = map(str.split, done.stdout.splitlines())
    return [(STATUSES[int(status)], float.fromhex(value)) for status, value in printed]


def rows(design, states):
    return ([state[name] for name in design.symbols] for state in states)


def exactly(formula, state):
    """None at a division by zero, and False for what is no number."""
    if not all(map(math.isfinite, state.values())):
        return False
    return holds(formula, {name: Fraction(value) for name, value in state.items()})


def nudged(value, doubles):
    for _ in range(abs(doubles)):
        value = math.nextafter(value, doubles * math.inf)
    return value


def evenly(low, high):
    """`floats` prefers short numbers, and it is the long ones that get rounded."""
    return st.integers(0, 999_983).map(lambda n: low + (high - low) * n / 999_983)


nudges = among([0, 0, 1, -1, 1, -1, 2, -2, 5, -5, 40, -40])
extremes = st.one_of(
    among([0.0, 5e-324, 2.3e-308, 1.7e308, 1.0]),
    *(evenly(*each).map(lambda power: 2.0**power) for each in ((-1074, 1023), (-130, 130))),
    evenly(0, 30),
)
