"""Reads the fallback that `--fallback` gives."""

from kyx_driver.base.diagnostics import Diagnostic, listed
from kyx_driver.control.model.errors import RefusalError, RefusalKind
from kyx_driver.control.model.transition import transition_of
from kyx_driver.control.shield.call import CallSite
from kyx_driver.control.shield.program import Check
from kyx_driver.control.shield.runs import Run
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.dl.parsing.parser import parse_program
from kyx_driver.dl.printer import show


def given_fallback(call: CallSite, text: str) -> list[Run]:
    """Returns the runs of a program that sets the outputs. The last has no checks."""
    try:
        program = call.wording.meaning(parse_program(text))
    except ArchiveError as error:
        raise _mistake(error.message) from None
    except UnsupportedError as error:
        raise _mistake(f"there is no code for {error}") from None
    free = (
        part for part in tree.programs(program) if isinstance(part, s.Assign) and not part.value
    )
    if tree.contains(program, s.Ode, s.Loop, s.Dual) or any(free):
        raise _mistake("it may have only assignments of terms, and `if`")
    if others := tree.bound_variables(program).difference(call.outputs):
        raise _mistake(f"it sets {listed(others)}, and the outputs are {listed(set(call.outputs))}")
    if unknown := tree.variables(program) - tree.variables(call.model.claim.formula):
        raise _mistake(f"the model has no {listed(unknown)}")
    runs = [
        Run(
            tuple(Check(show(test.written), test.formula) for test in path.conditions),
            {name: path.result(name) for name in call.outputs},
            path,
        )
        for path in transition_of(program).paths
    ]
    if not all(run.is_computable for run in runs):
        raise _mistake("it cannot be computed from one state")
    return [*runs[:-1], runs[-1].unguarded()]


def _mistake(message: str) -> RefusalError:
    return RefusalError(RefusalKind.MISTAKE, Diagnostic(f"--fallback: {message}"))
