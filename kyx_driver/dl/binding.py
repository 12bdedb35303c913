"""Where a definition's body may be pasted in: KeYmaera X's substitution must not clash there.

It substitutes level by level, and until a program's name is replaced, that name may read and write
every variable. A level counts the definitions that a place stands inside.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from kyx_driver.dl import syntax as s
from kyx_driver.dl.definitions import Definition, Kind
from kyx_driver.dl.errors import HiddenVariableError, UnsupportedError
from kyx_driver.dl.tree import free_variables, variables, walk, written


@dataclass(frozen=True)
class Bound:
    """What the quantifiers and programs before a place bind there."""

    names: frozenset[str] = frozenset()
    deepest_name: int = -1  # the level of the most deeply nested program name
    follows_name_at: int | None = None  # the present level, if a name stands earlier in its text


class Binding:
    def __init__(self, definitions: Mapping[str, Definition]) -> None:
        self._definitions = definitions
        self._effects: dict[str, tuple[frozenset[str], int]] = {}

    def after(self, program: s.Program, before: Bound, level: int) -> Bound:
        changed, nesting = self._effect(program)
        if not nesting:
            return Bound(before.names | changed, before.deepest_name, before.follows_name_at)
        return Bound(before.names | changed, max(before.deepest_name, level + nesting - 1), level)

    def _effect(self, program: s.Node) -> tuple[frozenset[str], int]:
        """All that it may write, and through how many levels of names."""
        changed, nesting = frozenset(written(program)), 0
        for name in {part.name for part in walk(program) if isinstance(part, s.ProgramName)}:
            if name not in self._effects:
                self._effects[name] = frozenset(), 0  # a cycle is reported on expansion
                if body := getattr(self._definitions.get(name), "body", None):
                    self._effects[name] = self._effect(body)
            changed |= self._effects[name][0]
            nesting = max(nesting, self._effects[name][1] + 1)
        return changed, nesting

    def check_call(
        self, called: Definition, args: tuple[s.Term, ...], bound: Bound, level: int, at: s.Position
    ) -> None:
        assert called.body is not None
        changed, names_programs = self._effect(called.body)
        if changed.intersection(called.parameters):
            raise UnsupportedError(f"`{called.name}`, which assigns to its own parameter")
        binds = changed | {n.var.name for n in walk(called.body) if isinstance(n, s.Quantified)}
        for arg in args if binds else ():
            if captured := variables(arg) & binds:
                message = f"`{called.name}`, which binds `{min(captured)}` of its argument"
                raise UnsupportedError(message)
        all_bound = bound.deepest_name > level
        for name in self.hidden_variables(called):
            if all_bound or name in bound.names:
                raise HiddenVariableError(called.name, name, *at)
        if names_programs and (all_bound or bound.names):
            raise UnsupportedError(
                f"`{called.name}`, which names a program, after a quantifier or another program"
            )

    def hidden_variables(self, definition: Definition) -> list[str]:
        """The program variables that it reads and does not take."""
        assert definition.body is not None
        free = sorted(free_variables(definition.body) - set(definition.parameters))
        kinds = (getattr(self._definitions.get(n.removesuffix("'")), "kind", None) for n in free)
        return [name for name, kind in zip(free, kinds, strict=True) if kind is Kind.VARIABLE]
