"""Fills the two templates from a program."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import jinja2

from kyx_driver.control.shield.codegen import c, python
from kyx_driver.control.shield.codegen.rounding import input_exponent, is_exact
from kyx_driver.control.shield.program import Check, ShieldBranch, ShieldProgram, names_in
from kyx_driver.dl import syntax as s
from kyx_driver.dl.tree import variables, walk


@dataclass(frozen=True)
class _Search:
    """The search for the first of some branches whose checks hold, which becomes a function."""

    name: str
    symbols: list[str]
    assumptions: tuple[Check, ...]
    branches: dict[int, ShieldBranch]  # by their number in the whole program
    is_filtered: bool = False  # its caller says which branches are wanted

    @cached_property
    def limit(self) -> int | None:
        """The binary exponent within which inputs may go the fast way, if any may."""
        checks = [*self.assumptions, *(c for each in self.branches.values() for c in each.checks)]
        return input_exponent(s.conjunction(check.formula for check in checks))


def sources(
    program: ShieldProgram,
    prefix: str,
    fixed: Mapping[str, float],
    preface: list[str],
    claim_sha256: str,
) -> dict[str, str]:
    """Returns the Python module and the C header, by file suffix. Raises UnsupportedError."""
    branches = dict(enumerate([*program.permitted, *program.fallback]))
    first = len(program.permitted)
    accepting = {n: branches[n] for n in range(len(program.accepting))}
    permitted = {n: branches[n] for n in range(first)}
    guarded = {n: branches[n] for n in range(first, len(branches) - 1)}
    guards = [check.formula for branch in guarded.values() for check in branch.checks]
    searches = [
        _Search("accepting", program.inputs, program.assumptions, accepting),
        _Search("permitted", program.all_inputs, program.assumptions, permitted, is_filtered=True),
    ]
    if guarded:
        searches.append(_Search("guarded", program.ordered(names_in(guards)), (), guarded))
    roundings = {each.name: each for branch in branches.values() for each in branch.roundings}
    # Doubt may lead into the fallback, but within it each guard must be decided.
    decides_exactly = not all(map(_doubles_decide, guards))
    shared = {
        "program": program,
        "branches": branches,
        "searches": {search.name: search for search in searches},
        "roundings": list(roundings.values()),
        "fallback_symbols": program.fallback_inputs,
        "prefix": prefix,
        "fixed": fixed,
        "preface": preface,
        "claim_sha256": claim_sha256,
        "variables": variables,
    }
    return {
        "py": _filled("shield.py.j2", shared | python.HELPERS),
        "h": _filled("shield.h.j2", shared | c.helpers(prefix, decides_exactly)),
    }


def _doubles_decide(formula: s.Formula) -> bool:
    atoms = (node for node in walk(formula) if isinstance(node, s.Compare))
    return all(is_exact(atom.left) and is_exact(atom.right) for atom in atoms)


def _filled(template: str, values: dict[str, Any]) -> str:
    return _compiled(template, values["name"]).render(values)


@cache
def _compiled(template: str, name: Callable[[str], str]) -> jinja2.Template:
    jinja = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    jinja.filters["name"] = name
    return jinja.get_template(template)
