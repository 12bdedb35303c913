"""Checks an entry's symbols and replaces each defined one by its body."""

from dataclasses import dataclass
from typing import Any

from kyx_driver.dl import syntax as s
from kyx_driver.dl.definitions import Definition, Entry, Kind
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.dl.parser import MAX_DEPTH, check_depth
from kyx_driver.dl.printer import show
from kyx_driver.dl.tree import N, rebuild, variables, walk, written

MAX_NODES = 500_000


def expand(entry: Entry, node: N) -> N:
    """`node`, usually the entry's problem, with constants as variables and no `if` left."""
    expander = _Expander(entry)
    expanded: N = expander.visit(node, _Scope({}, frozenset(), ()))
    check_depth(expanded, entry.at)
    return expanded


@dataclass(frozen=True)
class _Argument:
    term: s.Term
    size: int


@dataclass(frozen=True)
class _Scope:
    arguments: dict[str, _Argument]
    quantified: frozenset[str]
    inside: tuple[Definition, ...]


class _Expander:
    def __init__(self, entry: Entry) -> None:
        self._entry = entry
        self._nodes = 0
        self._depth = 0
        self._bound: frozenset[str] = frozenset()

    def visit(self, node: Any, scope: _Scope) -> Any:
        self._count(1)
        self._depth += 1
        if self._depth > 2 * MAX_DEPTH:
            message = f"the definitions nest deeper than the limit of {MAX_DEPTH} levels"
            raise ArchiveError(message, *self._entry.at)
        result = self._expanded(node, scope)
        self._depth -= 1
        return result

    def _count(self, nodes: int) -> None:
        self._nodes += nodes
        if self._nodes > MAX_NODES:
            message = f"the definitions expand past the limit of {MAX_NODES:,} symbols"
            raise ArchiveError(message, *self._entry.at)

    def _expanded(self, node: Any, scope: _Scope) -> Any:
        match node:
            case s.Var():
                return self._variable(node, scope)
            case s.Call() | s.Pred():
                return self._application(node, scope)
            case s.ProgramName():
                return self._program(node, scope)
            case s.Quantified():
                return self._quantified(node, scope)
            case s.Modal(box, program, post):
                outer = self._bound
                # A first pass finds what the program writes, which is bound all through it.
                self._bound = outer | self._written_by(program)
                result = s.Modal(box, self.visit(program, scope), self.visit(post, scope))
                self._bound = outer
                return result
            case s.Assign(var) | s.Equation(var):
                self._check_writable(var)
            case s.Test(condition):
                return s.Test(self.visit(condition, scope), _label(condition))
            case s.If(condition, then, otherwise):
                test, label = self.visit(condition, scope), _label(condition)
                taken = s.Seq(s.Test(test, label), self.visit(then, scope))
                skipped: s.Program = s.Test(s.Not(test), f"not {label}")
                if otherwise is not None:
                    skipped = s.Seq(skipped, self.visit(otherwise, scope))
                return s.Choice(taken, skipped)
        return rebuild(node, lambda child: self.visit(child, scope))

    def _written_by(self, program: s.Program) -> set[str]:
        names: set[str] = set()
        seen: set[str] = set()
        pending = [program]
        while pending:
            current = pending.pop()
            names |= written(current)
            for part in walk(current):
                if isinstance(part, s.ProgramName) and part.name not in seen:
                    seen.add(part.name)
                    body = getattr(self._entry.definitions.get(part.name), "body", None)
                    pending += [body] if isinstance(body, s.Program) else []
        return names

    def _check_writable(self, var: s.Var) -> None:
        name = var.name.removesuffix("'")
        definition = self._entry.definitions.get(name)
        if definition and definition.kind is not Kind.VARIABLE:
            message = f"`{name}` is changed, so it belongs in ProgramVariables"
            raise ArchiveError(message, *var.at)

    def _quantified(self, node: s.Quantified, scope: _Scope) -> s.Formula:
        name = node.var.name
        definition = self._entry.definitions.get(name)
        if definition and definition.kind is not Kind.VARIABLE:
            raise ArchiveError(f"`{name}` is a constant and cannot be quantified", *node.var.at)
        arguments = {key: value for key, value in scope.arguments.items() if key != name}
        outer = self._bound
        self._bound = outer | {name}
        body = self.visit(node.body, _Scope(arguments, scope.quantified | {name}, scope.inside))
        self._bound = outer
        return s.Quantified(node.universal, node.var, body)

    def _variable(self, var: s.Var, scope: _Scope) -> s.Term:
        name = var.name.removesuffix("'")
        if name in scope.arguments:
            argument = scope.arguments[name]
            self._count(argument.size)
            return argument.term if name == var.name else s.Prime(argument.term)
        if name in scope.quantified or not self._entry.definitions:
            return var
        definition = self._lookup(name, var.at)
        if definition.kind is Kind.VARIABLE:
            return var
        term: s.Term = self._application(s.Call(name, (), var.at), scope)
        return term if name == var.name else s.Prime(term)

    def _lookup(self, name: str, at: s.Position) -> Definition:
        if name in self._entry.definitions:
            return self._entry.definitions[name]
        advice = f"; add `import kyx.math.{name};`" if name in ("abs", "min", "max") else ""
        raise ArchiveError(f"`{name}` is not declared{advice}", *at)

    def _application(self, node: s.Call | s.Pred, scope: _Scope) -> Any:
        arguments = []
        for arg in node.args:
            before = self._nodes
            arguments.append(_Argument(self.visit(arg, scope), self._nodes - before))
        args = tuple(argument.term for argument in arguments)
        name, is_term = node.name, isinstance(node, s.Call)
        if is_term and name == "old" and len(args) == 1 and name not in self._entry.definitions:
            return s.Call(name, args)
        if not args and not self._entry.definitions:
            # With no declarations at all, KeYmaera X infers them. `c()` is not the variable `c`.
            if is_term and name in variables(self._entry.problem):
                raise ArchiveError(f"`{name}` is used as a variable and as a constant", *node.at)
            return s.Var(name) if is_term else node
        definition = self._lookup(name, node.at)
        _check_use(node, definition)
        if definition.kind is Kind.MATH and name in ("abs", "min", "max"):
            return s.Math(name, args)
        if definition.kind in (Kind.MATH, Kind.INTERPRETED) or name == "old":
            raise UnsupportedError(f"the interpreted function `{name}`")
        if definition.body is None:
            return s.Var(name) if is_term and not args else type(node)(name, args)
        inner = self._inside(definition, node.at, scope)
        inner.arguments.update(zip(definition.parameters, arguments, strict=True))
        self._check_capture(definition, args, node.at)
        return self.visit(definition.body, inner)

    def _check_capture(self, called: Definition, args: tuple[s.Term, ...], at: s.Position) -> None:
        """Pasting a body in is only right where KeYmaera X's substitution has no clash."""
        assert called.body is not None
        binders = [part for part in walk(called.body) if isinstance(part, s.Quantified | s.Modal)]
        binds: set[str] = set()
        for binder in binders:
            if isinstance(binder, s.Modal):
                changed = self._written_by(binder.program)
                if changed.intersection(called.parameters):
                    raise UnsupportedError(f"`{called.name}` assigns to its own parameter")
                binds |= changed
            else:
                binds.add(binder.var.name)
        for arg in args if binds else ():
            if captured := variables(arg) & binds:
                raise UnsupportedError(f"`{called.name}` binds `{min(captured)}` of its argument")
        hidden = (variables(called.body) - set(called.parameters) - binds) & self._bound
        for name in sorted(hidden):
            if getattr(self._entry.definitions.get(name), "kind", None) is Kind.VARIABLE:
                message = f"`{called.name}` uses `{name}`, so it must take it as an argument"
                raise ArchiveError(message, *at)

    def _program(self, node: s.ProgramName, scope: _Scope) -> s.Program:
        definition = self._entry.definitions.get(node.name)
        if definition is None:
            raise UnsupportedError(f"the program `{node.name}`, which has no definition")
        if definition.kind is not Kind.PROGRAM:
            raise ArchiveError(f"`{node.name}` is not a program", *node.at)
        inner = self._inside(definition, node.at, scope)
        return s.Named(node.name, self.visit(definition.body, inner))

    @staticmethod
    def _inside(definition: Definition, at: s.Position, scope: _Scope) -> _Scope:
        if any(definition is outer for outer in scope.inside):
            raise ArchiveError(f"`{definition.name}` is defined in terms of itself", *at)
        return _Scope({}, frozenset(), (*scope.inside, definition))


def _check_use(node: s.Call | s.Pred, definition: Definition) -> None:
    if isinstance(node, s.Pred):
        fits, wanted = definition.kind is Kind.PREDICATE, "formula"
    else:
        fits, wanted = definition.kind in (Kind.FUNCTION, Kind.MATH, Kind.INTERPRETED), "function"
    if not fits:
        raise ArchiveError(f"`{node.name}` is a {definition.kind.value}, not a {wanted}", *node.at)
    if len(node.args) != len(definition.parameters):
        counts = f"{len(definition.parameters)} arguments, not {len(node.args)}"
        raise ArchiveError(f"`{node.name}` takes {counts}", *node.at)


def _label(condition: s.Formula) -> str:
    if isinstance(condition, s.Not):
        return f"not {_label(condition.operand)}"
    return condition.name if isinstance(condition, s.Pred) else show(condition)
