"""Puts the columns under one header in the place of the names in a model's conditions."""

import re
from dataclasses import dataclass, replace
from typing import Any

from kyx_driver.base.diagnostics import KyxError, did_you_mean, listed
from kyx_driver.control.monitor.columns import column_term
from kyx_driver.control.monitor.evaluation.terms import CellValue
from kyx_driver.control.monitor.evaluation.truth import cells_of
from kyx_driver.control.monitor.reading.header import LogHeader
from kyx_driver.control.monitor.settings import LogSetting, LogSettings
from kyx_driver.control.monitor.specification.conditions import (
    ELAPSED,
    TIME,
    GuardedCase,
    MonitorCondition,
    MonitorKind,
    MonitorSpecification,
    argument_of,
    tolerance,
)
from kyx_driver.dl import syntax as s
from kyx_driver.dl.tree import rebuild

_TIME = re.compile(r"(?:t|time|timestamp|time_?s)\s*(?:[(\[]\s*(.*?)\s*[)\]]?)?", re.IGNORECASE)
_SECONDS = {"", "s", "sec", "secs", "second", "seconds", "utc"}
_UNIT = re.compile(r"\s*[(\[].*")


class LackingValueError(Exception):
    """A condition cannot be checked under some header. The message says why."""


@dataclass(frozen=True)
class BoundCondition:
    """The cases of a condition, as formulas over cells."""

    cases: tuple[GuardedCase, ...]
    cells: frozenset[CellValue]

    @property
    def columns(self) -> set[int]:
        """The columns that it reads."""
        return {cell.column for cell in self.cells}

    @property
    def needs_previous_row(self) -> bool:
        """Whether it is about two consecutive rows."""
        return any(cell.is_previous for cell in self.cells)


class ColumnBinding:
    """The term over one header's columns for each value that the header and the settings give.

    After a restart, a setting may lack its columns. In a log's first header that is an error.
    """

    def __init__(
        self,
        model: MonitorSpecification,
        settings: LogSettings,
        header: LogHeader,
        is_restart: bool,
    ) -> None:
        self.header, self._is_restart = header, is_restart
        if unknown := sorted(settings.terms.keys() - model.names):
            advice = did_you_mean(unknown[0], model.names)
            raise settings.terms[unknown[0]].error(f"the model has no `{unknown[0]}`{advice}")
        time = settings.time or self._usual_time(model)
        self.time_name = time.text if time else None
        self.time = self._term(time) if time else None
        self._no_time = "" if self.time else "the log has no column of times; name one with --time"
        if time and not settings.time and (unit := _unit_of(time.text)) not in _SECONDS:
            self._no_time = f"the times are in `{unit}`; give --time a term in the model's unit"
        own = {name: LogSetting(name, header.place) for name in header.names if name in model.names}
        if time and time.text in model.clocks:
            own.pop(time.text, None)  # the model's clock starts anew, and the log's does not
        given = own | settings.terms
        self._terms = {name: term for name, text in given.items() if (term := self._term(text))}
        self.sources = {name: given[name].text for name in self._terms}
        taken = {cell.column for term in self._terms.values() for cell in cells_of(term)}
        taken |= set(self.time_columns)
        self._unused = [name for column, name in enumerate(header.names) if column not in taken]
        self._tolerances = self._read_tolerances(model, settings)
        self.used_tolerances: set[str] = set()

    @property
    def time_columns(self) -> list[int]:
        """The columns that the time is computed from."""
        return sorted(cell.column for cell in cells_of(self.time)) if self.time else []

    @property
    def elapsed(self) -> s.Term | None:
        """The time since the previous row, in the log's own unit."""
        return self.time and s.Arith("-", self.time, _one_row_up(self.time))

    def _usual_time(self, model: MonitorSpecification) -> LogSetting | None:
        others = (model.names - model.clocks - {TIME}) | {"T"}
        names = [name for name in self.header.names if _TIME.fullmatch(name) and name not in others]
        return LogSetting(max(names, key=len), self.header.place) if names else None

    def _term(self, setting: LogSetting) -> s.Term | None:
        try:
            return column_term(setting, self.header)
        except KyxError:
            if self._is_restart:
                return None
            raise

    def _read_tolerances(
        self, model: MonitorSpecification, settings: LogSettings
    ) -> dict[str, tuple[str, s.Term]]:
        """Returns each tolerance by its name in conditions, with the name that the user gave."""
        of_time = {TIME, *filter(None, [self.time_name])}
        found = {}
        for name, setting in settings.tolerances.items():
            if name not in model.names | of_time and not self._is_restart:
                advice = did_you_mean(name, model.names | of_time)
                raise setting.error(f"the model has no `{name}`{advice}")
            key = tolerance(TIME if name in of_time else name).name
            found[key] = name, s.number(setting.as_tolerance())
        return found

    def bind(self, condition: MonitorCondition) -> BoundCondition:
        """Returns the condition over cells. Raises LackingValueError if it cannot be checked."""
        if condition.obstacle:
            raise LackingValueError(condition.obstacle)
        resolver = _Resolver(self._known(), condition)
        cases = tuple(resolver.resolved(case) for case in condition.cases)
        if resolver.lacking:
            raise LackingValueError(self._lack(condition, resolver.lacking))
        if fixed := [name for name in condition.measured if not cells_of(self._terms[name])]:
            raise LackingValueError(f"{listed(fixed)} is set to a number, and is not logged")
        for name in sorted(resolver.used - self._terms.keys()):
            if name in self._tolerances:
                self.used_tolerances.add(self._tolerances[name][0])
            elif (new := argument_of("old", name)) and condition.defaults.get(name) == s.Var(new):
                self.sources[name] = self.sources.get(new, new)
        return BoundCondition(cases, frozenset().union(*map(cells_of, cases)))

    def _known(self) -> dict[str, s.Term]:
        known = self._terms | {name: number for name, (_, number) in self._tolerances.items()}
        if self.elapsed and not self._no_time:
            known[ELAPSED.name] = self.elapsed
        return known

    def _lack(self, condition: MonitorCondition, names: set[str]) -> str:
        """Returns what to say of missing values. Raises KyxError if one is only misspelt."""
        tolerances = sorted(filter(None, (argument_of("tolerance", name) for name in names)))
        values = sorted(n for n in names if n != ELAPSED.name and not argument_of("tolerance", n))
        reasons = [f"it lacks {listed(values)}"] if values else []
        for name in values:
            alike = [each for each in self._unused if _UNIT.sub("", each).lower() == name.lower()]
            if not alike:
                continue
            setting = (
                f"{name}={alike[0]}" if alike[0].isidentifier() else f"'{name}=\"{alike[0]}\"'"
            )
            advice = f"did you mean the column `{alike[0]}`? Then give --set {setting}"
            if condition.kind in (MonitorKind.INVARIANT, MonitorKind.GUARANTEE):
                raise self.header.place.error(f"the {condition.kind} needs `{name}`; {advice}")
            reasons.append(advice)
        if ELAPSED.name in names:
            reasons.append(self._no_time)
        if tolerances and not reasons:
            options = " ".join(f"--tolerance {name}=NUMBER" for name in tolerances)
            reasons.append(f"its ODE has no exact solution here, so it needs {options}")
        return "; ".join(reasons)


class _Resolver:
    """A substitution of terms for names, which falls back on a condition's defaults."""

    def __init__(self, known: dict[str, s.Term], condition: MonitorCondition) -> None:
        self._known = known
        self._defaults = {
            n: t for n, t in condition.defaults.items() if n not in condition.measured
        }
        self.lacking: set[str] = set()
        self.used: set[str] = set()

    def resolved(self, node: Any) -> Any:
        """Returns the node over cells, and notes each name that has no value."""
        if not isinstance(node, s.Var):
            return rebuild(node, self.resolved)
        self.used.add(node.name)
        if node.name in self._known:
            return self._known[node.name]
        if name := argument_of("previous", node.name):
            term = self.resolved(s.Var(name))
            if any(cell.is_previous for cell in cells_of(term)):
                self.lacking.add(name)
            return _one_row_up(term)
        # A default is set aside while it is resolved, as it may lead back to its own name.
        if default := self._defaults.pop(node.name, None):
            term = self.resolved(default)
            self._defaults[node.name] = default
            return term
        self.lacking.add(node.name)
        return node


def _one_row_up(term: Any) -> Any:
    return (
        replace(term, is_previous=True)
        if isinstance(term, CellValue)
        else rebuild(term, _one_row_up)
    )


def _unit_of(column: str) -> str:
    found = _TIME.fullmatch(column)
    return (found[1] or "").lower() if found else ""
