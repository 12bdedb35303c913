"""Checks a problem's symbols and replaces each defined one by its body, as KeYmaera X does."""

from dataclasses import dataclass, field, replace
from typing import Any

from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import ArchiveError, UndeclaredError, UnsupportedError
from kyx_driver.dl.parsing.parser import check_depth
from kyx_driver.dl.powers import reduced
from kyx_driver.dl.symbols.binding import Binding, Bound
from kyx_driver.dl.symbols.definitions import PIECEWISE, Definition, Problem, SymbolKind
from kyx_driver.dl.symbols.foreign_names import equal_term, undeclared
from kyx_driver.dl.tree import MAX_DEPTH, N, contains, rebuild, variables, walk

MAX_NODES = 500_000


def expand(problem: Problem, node: N) -> N:
    """Returns a node with the problem's definitions substituted into it.

    Constants become variables, each `if` becomes a choice, and a program's name becomes `Named`.
    """
    expander = _Expander(problem)
    expanded: N = expander.visit(node, _Scope())
    if clashing := expander.constants & expander.quantified.keys():
        name = min(clashing)
        message = f"`{name}` is a constant and cannot be quantified"
        raise ArchiveError(message, *expander.quantified[name])
    check_depth(expanded, problem.at)
    return expanded


@dataclass(frozen=True)
class _Argument:
    term: s.Term
    size: int


@dataclass(frozen=True)
class _Scope:
    arguments: dict[str, _Argument] = field(default_factory=dict)
    quantified: frozenset[str] = frozenset()
    inside: tuple[Definition, ...] = ()
    bound: Bound = field(default_factory=Bound)


class _Expander:
    def __init__(self, problem: Problem) -> None:
        self.constants: set[str] = set()
        self.quantified: dict[str, s.Position] = {}
        self._problem = problem
        self._definitions = problem.definitions
        self._binding = Binding(problem.definitions)
        # KeYmaera X asks no declaration of a name that the problem quantifies anywhere.
        binders = (node for node in walk(problem.formula) if isinstance(node, s.Quantified))
        self._excused = {node.var.name for node in binders} - problem.definitions.keys()
        self._nodes = 0
        self._depth = 0

    def visit(self, node: Any, scope: _Scope) -> Any:
        self._count(1)
        self._depth += 1
        if self._depth > 2 * MAX_DEPTH:
            message = f"the definitions nest deeper than the limit of {MAX_DEPTH} levels"
            raise ArchiveError(message, *self._problem.at)
        result = self._expanded(node, scope)
        self._depth -= 1
        return result

    def _count(self, nodes: int) -> None:
        self._nodes += nodes
        if self._nodes > MAX_NODES:
            message = f"the definitions expand past the limit of {MAX_NODES:,} symbols"
            raise ArchiveError(message, *self._problem.at)

    def _expanded(self, node: Any, scope: _Scope) -> Any:
        match node:
            case s.Var():
                return self._variable(node, scope)
            case s.Arith() | s.Compare() | s.Logic() | s.Num():
                pass  # nearly all nodes, which need not try the other cases
            case s.Call() | s.Pred():
                return self._application(node, scope)
            case s.ProgramName():
                return self._program(node, scope)
            case s.Quantified():
                return self._quantified(node, scope)
            case s.Modal(box, program, post):
                steps = self.visit(program, scope)
                return s.Modal(box, steps, self.visit(post, self._after(program, scope)))
            case s.Seq(first, second):
                return s.Seq(
                    self.visit(first, scope), self.visit(second, self._after(first, scope))
                )
            case s.Loop() | s.Ode():
                return self._annotated(node, self._after(node, scope))
            case s.Assign(var) | s.Equation(var):
                self._check_writable(var, scope)
            case s.Prime(operand) | s.PrimedFormula(operand) if not isinstance(operand, s.Var):
                if primed := variables(operand) & scope.arguments.keys():
                    raise UnsupportedError(f"the parameter `{min(primed)}` under a prime")
            case s.Test(condition):
                return s.Test(self.visit(condition, scope), written=_written(condition, scope))
            case s.If(condition, then, otherwise):
                test, written = self.visit(condition, scope), _written(condition, scope)
                taken = s.Seq(s.Test(test, written=written), self.visit(then, scope))
                skipped: s.Program = s.Test(s.Not(test), written=written and s.Not(written))
                if otherwise is not None:
                    skipped = s.Seq(skipped, self.visit(otherwise, scope))
                return s.Choice(taken, skipped)
        return reduced(rebuild(node, lambda child: self.visit(child, scope)))

    def _annotated(self, node: s.Loop | s.Ode, scope: _Scope) -> s.Program:
        """Expands a loop or an ODE. Its annotations are no part of the claim, so cannot clash."""
        bare = rebuild(replace(node, invariants=()), lambda child: self.visit(child, scope))
        free = replace(scope, bound=Bound())
        return replace(bare, invariants=tuple(self.visit(each, free) for each in node.invariants))

    def _after(self, program: s.Program, scope: _Scope) -> _Scope:
        return replace(scope, bound=self._binding.after(program, scope.bound, len(scope.inside)))

    def _check_writable(self, var: s.Var, scope: _Scope) -> None:
        name = var.name.removesuffix("'")
        definition = self._definitions.get(name)
        if (
            definition
            and definition.kind is not SymbolKind.VARIABLE
            and name not in scope.quantified
        ):
            message = f"`{name}` is changed, so it belongs in ProgramVariables"
            raise ArchiveError(message, *var.at)

    def _quantified(self, node: s.Quantified, scope: _Scope) -> s.Formula:
        name = node.var.name
        self.quantified.setdefault(name, node.var.at)
        arguments = {key: value for key, value in scope.arguments.items() if key != name}
        bound = replace(scope.bound, names=scope.bound.names | {name})
        body = self.visit(
            node.body, _Scope(arguments, scope.quantified | {name}, scope.inside, bound)
        )
        return s.Quantified(node.universal, node.var, body)

    def _variable(self, var: s.Var, scope: _Scope) -> s.Term:
        name = var.name.removesuffix("'")
        if name in scope.arguments:
            if scope.bound.follows_name_at == len(scope.inside):
                # KeYmaera X leaves it there as a variable of its own, whatever the argument.
                where = scope.inside[-1].name
                raise UnsupportedError(
                    f"the parameter `{name}` of `{where}` after a program's name"
                )
            argument = scope.arguments[name]
            self._count(argument.size)
            return argument.term if name == var.name else s.Prime(argument.term)
        excused = name in self._excused and not scope.inside
        if name in scope.quantified or excused or not self._definitions:
            return var
        definition = self._lookup(var)
        if definition.kind is SymbolKind.VARIABLE:
            return var
        term: s.Term = self._application(s.Call(name, (), var.at), scope)
        return term if name == var.name else s.Prime(term)

    def _lookup(self, use: s.Var | s.Call | s.Pred) -> Definition:
        if definition := self._definitions.get(use.name.removesuffix("'")):
            return definition
        raise UndeclaredError(undeclared(use, self._problem), *use.at)

    def _application(self, node: s.Call | s.Pred, scope: _Scope) -> Any:
        arguments = []
        for arg in node.args:
            before = self._nodes
            arguments.append(_Argument(self.visit(arg, scope), self._nodes - before))
        args = tuple(argument.term for argument in arguments)
        name, is_term = node.name, isinstance(node, s.Call)
        if is_term and name == "old" and len(args) == 1 and name not in self._definitions:
            return s.Call(name, args)
        if not args and not self._definitions:
            # With no declarations at all, KeYmaera X infers them. `c()` is not the variable `c`.
            if is_term and name in variables(self._problem.formula):
                raise ArchiveError(f"`{name}` is used as a variable and as a constant", *node.at)
            return s.Var(name) if is_term else node
        definition = self._lookup(node)
        _check_use(node, definition)
        if definition.kind is SymbolKind.MATH and name in PIECEWISE:
            return s.Math(name, args)
        if definition.kind in (SymbolKind.MATH, SymbolKind.INTERPRETED) or name == "old":
            advice = equal_term(node, self._problem) if definition.kind is SymbolKind.MATH else ""
            raise UnsupportedError(f"the interpreted function `{name}`{advice}")
        if is_term and not args and (definition.body is None or not scope.inside):
            self.constants.add(name)
        if definition.body is None:
            return s.Var(name) if is_term and not args else type(node)(name, args)
        inner = self._inside(definition, node.at, scope)
        inner.arguments.update(zip(definition.parameters, arguments, strict=True))
        self._binding.check_call(definition, args, scope.bound, len(scope.inside), node.at)
        return self.visit(definition.body, inner)

    def _program(self, node: s.ProgramName, scope: _Scope) -> s.Program:
        definition = self._definitions.get(node.name)
        if definition is None:
            raise UnsupportedError(f"the program `{node.name}`, which has no definition")
        if definition.kind is not SymbolKind.PROGRAM:
            raise ArchiveError(f"`{node.name}` is not a program", *node.at)
        inner = self._inside(definition, node.at, scope)
        body = self.visit(definition.body, inner)
        if node.no_game and contains(body, s.Dual):
            raise UnsupportedError(f"the game `{node.name}` where a program must stand")
        return s.Named(node.name, body)

    @staticmethod
    def _inside(definition: Definition, at: s.Position, scope: _Scope) -> _Scope:
        if any(definition is outer for outer in scope.inside):
            raise ArchiveError(f"`{definition.name}` is defined in terms of itself", *at)
        bound = replace(scope.bound, follows_name_at=None)
        return _Scope({}, frozenset(), (*scope.inside, definition), bound)


def _check_use(node: s.Call | s.Pred, definition: Definition) -> None:
    if isinstance(node, s.Pred):
        fits, wanted = definition.kind is SymbolKind.PREDICATE, "formula"
    else:
        fits, wanted = (
            definition.kind in (SymbolKind.FUNCTION, SymbolKind.MATH, SymbolKind.INTERPRETED),
            "function",
        )
    if not fits:
        raise ArchiveError(f"`{node.name}` is a {definition.kind.value}, not a {wanted}", *node.at)
    if len(node.args) != len(definition.parameters):
        counts = f"{len(definition.parameters)} arguments, not {len(node.args)}"
        raise ArchiveError(f"`{node.name}` takes {counts}", *node.at)


def _written(condition: s.Formula, scope: _Scope) -> s.Formula | None:
    """Returns None where a parameter stands in it, whose name means nothing outside."""
    return None if variables(condition) & scope.arguments.keys() else condition
