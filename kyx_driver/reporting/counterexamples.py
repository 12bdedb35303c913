"""The rows of a counterexample's table, for the terminal and for the report."""

from kyx_driver.dl.execution.counterexample import Counterexample, Event
from kyx_driver.reporting.escaping import assignments

ROUNDED = "A value with ~ is rounded; the run was enclosed in rigorous bounds, which --json gives."
_FIRST_CYCLES = 2  # of a run that is abridged
Row = tuple[str, str, str]


def counterexample_rows(found: Counterexample, most_cycles: int) -> list[Row]:
    """Returns the cycle, the step and the values of each line, for that many cycles at most."""
    rows = [
        ("", "parameters", assignments(found.parameters)),
        ("", "start", assignments(found.start)),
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
    return str(step.cycle or ""), step.action, assignments(values)
