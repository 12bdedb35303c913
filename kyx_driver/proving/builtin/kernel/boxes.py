"""The rules for a box around one discrete step."""

from textwrap import shorten

from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.printer import show
from kyx_driver.dl.tree import statements, substitute
from kyx_driver.proving.builtin.kernel.derivation import Rule
from kyx_driver.proving.builtin.kernel.symbolic import SymbolicPath

_MAX_NAME = 70


def box_premises(
    program: s.Program, post: s.Formula, path: SymbolicPath
) -> tuple[Rule, list[tuple[s.Formula, SymbolicPath]]]:
    """Returns the rule and the premises for a box around one discrete step, also in a game."""
    match program:
        case s.Assign(var, None):
            return Rule.CHOOSE, [(post, path.forget([var.name]))]
        case s.Assign(var, s.Term() as term):
            return Rule.ASSIGN, [(post, path.assign({var.name: substitute(term, path.values)}))]
        case s.Test(condition):
            return Rule.TEST, [(post, path.assume(condition))]
        case s.Seq(first, second):
            return Rule.SEQUENCE, [(s.Modal(True, first, s.Modal(True, second, post)), path)]
        case s.Choice(left, right):
            sides = (left, right)
            return Rule.BRANCH, [
                (s.Modal(True, e, post), path.enter(*branch_name(e))) for e in sides
            ]
    raise UnsupportedError(f"`{show(program)}`")


def branch_name(side: s.Program) -> list[str]:
    """Returns a name for one side of a choice, or no name if that side is a further choice."""
    if isinstance(side, s.Choice):
        return []
    if isinstance(side, s.Named):
        return [side.name]
    match first := statements(side)[0]:
        case s.Test(as_written=s.Pred(name)):
            return [name]
        case s.Test(as_written=s.Not(s.Pred(name))):
            return [f"not {name}"]
    text = show(first.as_written) if isinstance(first, s.Test) else show(first).rstrip(";")
    return [shorten(text, _MAX_NAME, placeholder=" ...")]
