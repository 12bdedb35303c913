"""Loads a program's Python and C, and gives both the same way to be called."""

import ctypes
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple, Protocol

from kyx_driver.control.shield.codegen import c, python
from kyx_driver.control.shield.codegen.emit import sources
from kyx_driver.control.shield.program import ShieldProgram

Values = Mapping[str, float]
STATUSES = ("outside-model", "overridden", "accepted")
WARNINGS = ("-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Werror")
_WRAPPER = """#include "m.h"
int call(const double *values, int supervises, double *outputs, const char **reason);
int call(const double *values, int supervises, double *outputs, const char **reason)
{{
    static m_inputs in;
    m_outputs wanted;
    m_decision made;
    (void)values;
    {read}
    made = supervises ? m_supervise(&wanted, &in) : m_decide(&in);
    {written}
    *reason = made.reason;
    return (int)made.status;
}}
"""


class Decision(NamedTuple):
    """What a shield says in either language."""

    status: str
    outputs: dict[str, float]
    reason: str


class Shield(Protocol):
    """Calls `supervise` if there is a proposal, and else `decide`. Other values are ignored."""

    def __call__(self, values: Values, proposal: Values | None = None) -> Decision: ...


def in_python(program: ShieldProgram) -> Shield:
    """Returns the generated Python module."""
    module: dict[str, Any] = {}
    exec(sources(program, "m", {}, [], "")["py"], module)
    deciding, supervising = program.inputs, _supplied(program)

    def call(values: Values, proposal: Values | None = None) -> Decision:
        if proposal is None:
            return Decision(*module["decide"](**{python.name(n): values[n] for n in deciding}))
        given = {python.name(name): values[name] for name in supervising}
        return Decision(*module["supervise"](proposal, **given))

    return call


def in_c(program: ShieldProgram, compiler: Sequence[str] = ("cc", "-O1")) -> Shield:
    """Returns the generated header, compiled into a library."""
    inputs, outputs = _supplied(program), program.outputs
    read = [f"in.{c.name(name)} = values[{n}];" for n, name in enumerate(inputs)]
    read += (f"wanted.{c.name(name)} = outputs[{n}];" for n, name in enumerate(outputs))
    written = [f"outputs[{n}] = made.outputs.{c.name(name)};" for n, name in enumerate(outputs)]
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        Path(folder, "m.h").write_text(sources(program, "m", {}, [], "")["h"])
        Path(folder, "m.c").write_text(
            _WRAPPER.format(read=" ".join(read), written=" ".join(written))
        )
        # Linking with some flags would make this whole process flush tiny numbers to zero.
        subprocess.run([*compiler, *WARNINGS, "-fPIC", "-c", "m.c"], cwd=folder, check=True)
        subprocess.run([compiler[0], "-shared", "m.o", "-o", "m.so"], cwd=folder, check=True)
        function = ctypes.CDLL(str(Path(folder, "m.so"))).call

    def call(values: Values, proposal: Values | None = None) -> Decision:
        given = (ctypes.c_double * len(inputs))(*(values[name] for name in inputs))
        results = (ctypes.c_double * len(outputs))(
            *(proposal[n] if proposal else 0 for n in outputs)
        )
        reason = ctypes.c_char_p()
        status = STATUSES[function(given, proposal is not None, results, ctypes.byref(reason))]
        return Decision(
            status, dict(zip(outputs, results, strict=True)), (reason.value or b"").decode()
        )

    return call


def _supplied(program: ShieldProgram) -> list[str]:
    return [n for n in program.all_inputs if n in program.inputs or n not in program.choices]
