"""Where a definition's body may be pasted in: KeYmaera X's substitution must not clash there.

It substitutes level by level, and until a program's name is replaced, that name may read and write
every variable. A level counts the definitions that a place stands inside.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import HiddenVariableError, UnsupportedError
from kyx_driver.dl.symbols.definitions import Definition, SymbolKind
from kyx_driver.dl.tree import free_variables, variables, walk


@dataclass(frozen=True)
class Bound:
    """What the quantifiers and programs before a place bind there."""

    names: frozenset[str] = frozenset()
    deepest_name: int = -1  # the level of the most deeply nested program name
    follows_name_at: int | None = None  # the present level, if a name stands earlier in its text


class Binding:
    """Answers what the programs and definitions of one problem bind and read."""

    def __init__(self, definitions: Mapping[str, Definition]) -> None:
        self._definitions = definitions
        self._effects: dict[str, tuple[frozenset[str], int]] = {}
        self._bound: dict[str, frozenset[str]] = {}
        self._hidden: dict[str, list[str]] = {}

    def after(self, program: s.Program, before: Bound, level: int) -> Bound:
        """Returns what is bound after the program, given what was bound before it."""
        changed, nesting = self._effect(program)
        if not nesting:
            return Bound(before.names | changed, before.deepest_name, before.follows_name_at)
        return Bound(before.names | changed, max(before.deepest_name, level + nesting - 1), level)

    def _effect(self, program: s.Node) -> tuple[frozenset[str], int]:
        """Returns all that the program may write, and through how many levels of names."""
        changed, nesting = set[str](), 0
        for part in walk(program):
            if isinstance(part, s.Assign):
                changed.add(part.var.name)
            elif isinstance(part, s.Equation):  # an ODE for y writes y' too
                changed |= {part.var.name, f"{part.var.name}'"}
            elif isinstance(part, s.ProgramName):
                inner, levels = self._effect_of(part.name)
                changed |= inner
                nesting = max(nesting, levels + 1)
        return frozenset(changed), nesting

    def _effect_of(self, name: str) -> tuple[frozenset[str], int]:
        if name not in self._effects:
            self._effects[name] = frozenset(), 0  # a cycle is reported on expansion
            if body := getattr(self._definitions.get(name), "body", None):
                self._effects[name] = self._effect(body)
        return self._effects[name]

    def check_call(
        self, called: Definition, args: tuple[s.Term, ...], bound: Bound, level: int, at: s.Position
    ) -> None:
        """Raises an error if substituting the called definition's body here would clash."""
        assert called.body is not None
        changed, names_programs = self._effect_of(called.name)
        if {name.removesuffix("'") for name in changed}.intersection(called.parameters):
            raise UnsupportedError(f"`{called.name}`, which assigns to its own parameter")
        if binds := self.bound_in(called):
            primed = _differentials(called.body)
            for parameter, arg in zip(called.parameters, args, strict=True):
                read = s.Prime(arg) if f"{parameter}'" in primed else arg
                if captured := (variables(read) | _differentials(read)) & binds:
                    message = f"`{called.name}`, which binds `{min(captured)}` of its argument"
                    raise UnsupportedError(message)
        all_bound = bound.deepest_name > level
        for name in self.hidden_variables(called):
            is_bound = name in bound.names or (
                f"{name}'" in bound.names and f"{name}'" in _differentials(called.body)
            )
            if all_bound or is_bound:
                raise HiddenVariableError(called.name, name, *at)
        if names_programs and (all_bound or bound.names):
            raise UnsupportedError(
                f"`{called.name}`, which names a program, after a quantifier or another program"
            )

    def bound_in(self, definition: Definition) -> frozenset[str]:
        """Returns all that the quantifiers and the programs of a definition's body may bind."""
        assert definition.body is not None
        if (name := definition.name) not in self._bound:
            binders = (node for node in walk(definition.body) if isinstance(node, s.Quantified))
            self._bound[name] = self._effect_of(name)[0] | {node.var.name for node in binders}
        return self._bound[name]

    def hidden_variables(self, definition: Definition) -> list[str]:
        """Returns the program variables that a definition reads and does not take as parameters."""
        assert definition.body is not None
        if (name := definition.name) not in self._hidden:
            free = free_variables(definition.body) - set(definition.parameters)
            self._hidden[name] = sorted(filter(self._is_variable, free))
        return self._hidden[name]

    def _is_variable(self, name: str) -> bool:
        declared = self._definitions.get(name.removesuffix("'"))
        return declared is not None and declared.kind is SymbolKind.VARIABLE


def _differentials(node: s.Node) -> set[str]:
    """Returns the differential symbols that occur, such as x' and y' in `(x*y)'`."""
    primed = (part for part in walk(node) if isinstance(part, s.Prime | s.PrimedFormula))
    implied = {f"{name}'" for part in primed for name in variables(part)}
    return implied | {name for name in variables(node) if name.endswith("'")}
