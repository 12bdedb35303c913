"""Makes shields for tests, and says in exact arithmetic what they should answer."""

import math
import shutil
import subprocess
from fractions import Fraction
from pathlib import Path

import pytest

from benchmarks.shields.running import STATUSES, WARNINGS, in_python
from kyx_driver.control.model.role_names import RoleNames
from kyx_driver.control.shield.codegen import c
from kyx_driver.control.shield.codegen.emit import sources
from kyx_driver.control.shield.design import designs_of
from kyx_driver.dl.execution.evaluation import holds
from tests.support import ROOT, job, write

SANITIZERS = ["-fsanitize=address,undefined,float-divide-by-zero", "-fno-sanitize-recover=all"]
needs_c = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
needs_clang = pytest.mark.skipif(not shutil.which("clang"), reason="there is no clang")
PYTHON = pytest.param(None, id="python")
SANITIZED = pytest.param(["-O0", *SANITIZERS], id="-O0", marks=needs_c)
EACH_BUILD = [
    PYTHON,
    SANITIZED,
    pytest.param(["-O2", *SANITIZERS], id="-O2", marks=needs_c),
    pytest.param(["-O3", "-march=native", "-ffp-contract=fast"], id="fused", marks=needs_c),
]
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


def shield_input(name):
    return job((ROOT / "tests" / "inputs" / "shields" / f"{name}.kyx").read_text())


def design_of(claim, fallback=None):
    return designs_of(claim, RoleNames(), fallback)[0]


def answers(program, states, build):
    """The status and the first output for each state."""
    inputs, output = program.inputs, program.outputs[0]
    if build is None:
        return [(each.status, each.outputs[output]) for each in map(in_python(program), states)]
    fields = ", ".join(f"&in.{c.name(each)}" for each in inputs)
    write("m.h", sources(program, "m", {}, [], "")["h"])
    write("main.c", MAIN % ("%la " * len(inputs), fields, len(inputs), c.name(output)))
    subprocess.run(["cc", *WARNINGS, *build, "main.c", "-o", "main"], check=True)
    text = "\n".join(" ".join(float(state[name]).hex() for name in inputs) for state in states)
    done = subprocess.run([Path("main").absolute()], input=text, text=True, capture_output=True)
    assert (done.returncode, done.stderr) == (0, "")
    printed = map(str.split, done.stdout.splitlines())
    return [(STATUSES[int(status)], float.fromhex(value)) for status, value in printed]


def exactly(formula, state):
    """None at a division by zero, and False for what is no number."""
    if not all(map(math.isfinite, state.values())):
        return False
    return holds(formula, {name: Fraction(value) for name, value in state.items()})


def nudged(value, doubles):
    for _ in range(abs(doubles)):
        value = math.nextafter(value, doubles * math.inf)
    return value
