"""The rows of a counterexample's table, for the terminal and for the report."""

from collections.abc import Mapping
from fractions import Fraction

from kyx_driver.dl.execution.counterexample import Counterexample, Event
from kyx_driver.dl.printer import as_decimal
from kyx_driver.reporting.escaping import assignments

ROUNDED = "A value with ~ is rounded; the run was enclosed in rigorous bounds, which --json gives."
_FIRST_CYCLES = 2  # of a run that is abridged
_LONGEST_CONVERTED = 40  # characters
Row = tuple[str, str, str]


def counterexample_rows(found: Counterexample, most_cycles: int) -> list[Row]:
    """Returns the cycle, the step and the values of each line, for that many cycles at most."""
    rows = [
        ("", "parameters", _listed(found.parameters)),
        ("", "start", _listed(found.start)),
    ]
    rows = [row for row in rows if row[2]]
    cycles = max((step.cycle for step in found.steps), default=0)
    last = cycles - most_cycles // 2 if cycles > most_cycles else _FIRST_CYCLES  # of those left out
    rows += [_row(step) for step in found.steps if step.cycle <= _FIRST_CYCLES]
    if last > _FIRST_CYCLES:
        rows.append(("...", f"cycles {_FIRST_CYCLES + 1} to {last} are left out", "see --json"))
    rows += [_row(step) for step in found.steps if step.cycle > last]
    return [*rows, ("", "broken", found.broken)]


def _row(step: Event) -> Row:
    values = {name: f"~{e}" if name in step.bounds else e for name, e in step.values.items()}
    return str(step.cycle or ""), step.action, _listed(values)


def _listed(values: Mapping[str, str]) -> str:
    return assignments({name: _plainest(value) for name, value in values.items()})


def _plainest(value: str) -> str:
    """Returns a fraction as a decimal, if that is exact and shorter."""
    if "/" not in value or len(value) > _LONGEST_CONVERTED:
        return value
    number = Fraction(value)
    if 10 ** len(value) % number.denominator:  # it does not end, or not soon enough
        return value
    sign = "-" if number < 0 else ""
    return min(value, sign + as_decimal(abs(number)), key=len)
