"""KeYmaera X's own syntax trees as ours, node by node, with no printer or parser between."""

from fractions import Fraction
from typing import Any

from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.symbols.definitions import PIECEWISE

_BINARY: dict[str, tuple[Any, ...]] = {
    "Plus": (s.Arith, "+"), "Minus": (s.Arith, "-"), "Times": (s.Arith, "*"),
    "Divide": (s.Arith, "/"), "Power": (s.Arith, "^"),
    "Equal": (s.Compare, "="), "NotEqual": (s.Compare, "!="), "Less": (s.Compare, "<"),
    "LessEqual": (s.Compare, "<="), "Greater": (s.Compare, ">"), "GreaterEqual": (s.Compare, ">="),
    "And": (s.Logic, "&"), "Or": (s.Logic, "|"), "Imply": (s.Logic, "->"),
    "Equiv": (s.Logic, "<->"), "Compose": (s.Seq,), "Choice": (s.Choice,),
}  # fmt: skip
_UNARY: dict[str, Any] = {
    "Neg": s.Neg, "Differential": s.Prime, "Not": s.Not, "DifferentialFormula": s.PrimedFormula,
    "Loop": s.Loop, "Dual": s.Dual,
}  # fmt: skip


def as_ours(node: Any) -> Any:
    """Returns the prover's tree as our expansion would give it, with constants as variables."""
    kind = _kind(node)
    if kind in _BINARY:
        build, *operator = _BINARY[kind]
        return build(*operator, as_ours(node.left()), as_ours(node.right()))
    if kind in _UNARY:
        return _UNARY[kind](as_ours(node.child()))
    match kind:
        case "Number":
            return s.Num(Fraction(str(node.value().bigDecimal().toPlainString())))
        case "BaseVariable":
            return s.Var(_name(node))
        case "DifferentialSymbol":
            return s.Var(f"{_name(node.x())}'")
        case "True" | "False":
            return s.Truth(kind == "True")
        case "FuncOf" | "PredOf":
            return _application(kind, node.func(), _listed(node.child(), "Pair"))
        case "Forall" | "Exists" if node.vars().size() == 1:
            var = as_ours(node.vars().head())
            return s.Quantified(kind == "Forall", var, as_ours(node.child()))
        case "Box" | "Diamond":
            return s.Modal(kind == "Box", as_ours(node.program()), as_ours(node.child()))
        case "Assign" | "AssignAny":
            return s.Assign(as_ours(node.x()), as_ours(node.e()) if kind == "Assign" else None)
        case "Test":
            return s.Test(as_ours(node.cond()))
        case "AtomicODE":
            return s.Equation(as_ours(node.xp().x()), as_ours(node.e()))
        case "ODESystem":
            return s.Ode(_listed(node.ode(), "DifferentialProduct"), as_ours(node.constraint()))
    raise UnsupportedError(f"`{node.prettyString()}`")


def _application(kind: str, function: Any, args: tuple[s.Term, ...]) -> s.Node:
    name = _name(function)
    if function.interpreted():
        if name not in PIECEWISE:
            raise UnsupportedError(f"the interpreted function `{name}`")
        return s.Math(name, args)
    if kind == "PredOf":
        return s.Pred(name, args)
    return s.Call(name, args) if args else s.Var(name)


def _listed(node: Any, joint: str) -> tuple[Any, ...]:
    kind = _kind(node)
    if kind == joint:
        return _listed(node.left(), joint) + _listed(node.right(), joint)
    return () if kind == "Nothing" else (as_ours(node),)


def _kind(node: Any) -> str:
    return type(node).__name__.rpartition(".")[2].removesuffix("$")


def _name(symbol: Any) -> str:
    index = symbol.index()
    return f"{symbol.name()}_{index.get()}" if index.isDefined() else str(symbol.name())
