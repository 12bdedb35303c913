"""Fills the two templates."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2

from kyx_driver.control.shield.codegen import c, python
from kyx_driver.control.shield.codegen.rounding import input_exponent
from kyx_driver.control.shield.spec import Design
from kyx_driver.dl import syntax as s
from kyx_driver.dl.tree import variables


def sources(
    design: Design, prefix: str, fixed: Mapping[str, float], preface: list[str]
) -> dict[str, str]:
    """By file suffix. Raises UnsupportedError."""
    inputs = [each for each in design.symbols if each not in fixed]
    shared = {"design": design, "prefix": prefix, "fixed": fixed, "preface": preface}
    limit = input_exponent(s.conjunction(each.expanded for each in design.checks))
    shared |= {"inputs": inputs, "variables": variables, "limit": limit}
    outputs = (*design.accepted.values(), *design.fallback.values())
    shared["passed_on"] = set[str]().union(*map(variables, outputs))
    return {
        "py": _filled("shield.py.j2", shared | python.HELPERS),
        "h": _filled("shield.h.j2", shared | c.helpers(prefix)),
    }


def _filled(template: str, values: dict[str, Any]) -> str:
    jinja = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    jinja.filters["name"] = values["name"]
    jinja.tests["formula"] = lambda node: isinstance(node, s.Formula)
    return jinja.get_template(template).render(values)
