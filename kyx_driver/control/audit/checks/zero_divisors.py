"""Divisors that can be zero where their value matters."""

from collections.abc import Iterator

from kyx_driver.control.audit.findings import Finding, Found
from kyx_driver.control.model.control_model import ControlModel
from kyx_driver.control.model.errors import UndecidedError
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.cycle import cycle_of, premises
from kyx_driver.dl.divisors import divisors
from kyx_driver.dl.printer import show
from kyx_driver.project.manifest.finding_kinds import FindingKind
from kyx_driver.proving.builtin.kernel.symbolic import SymbolicPath
from kyx_driver.proving.builtin.search.definedness import surely

Uses = Iterator[tuple[str, s.Node, SymbolicPath]]


def zero_divisors(model: ControlModel) -> Found:
    """Yields a finding for each divisor that can be zero where its value matters."""
    if not (suspects := _suspects(model)):
        return
    if not (cycle_of(model.formula) and model.cycle.repeats):
        yield from _zeros(
            model, suspects, _in_formula(model, "the claim", model.formula, SymbolicPath())
        )
        return
    # A state outside the stated invariant would be a false alarm, but we may fail to show it.
    stated = s.conjuncts(s.conjunction(model.cycle.invariants))
    found = list(_zeros(model, suspects, _in_loop(model, model.inductive_facts + stated)))
    yield from found
    if found or all(each in model.inductive_facts for each in stated):
        return
    if doubt := next(_zeros(model, suspects, _in_loop(model, model.inductive_facts)), None):
        raise UndecidedError(f"unless the invariant holds, which was not shown, {doubt.message}")


def _suspects(model: ControlModel) -> set[s.Term]:
    """Returns the divisors, but for the constant ones that the assumptions keep from 0."""
    assumptions, conclusion = premises(model.formula)
    bound = {each.var.name for each in tree.walk(conclusion) if isinstance(each, s.Quantified)}
    changing = tree.bound_variables(model.formula) | bound
    sure = [each for each in assumptions if tree.is_quantifier_free(each) and not divisors(each)]
    start = SymbolicPath().assume(s.conjunction(sure))
    return {
        each
        for each in divisors(tree.without_annotations(model.formula))
        if tree.variables(each) & changing
        or model.is_satisfiable(start.assume(s.Compare("=", each, s.ZERO)))
    }


def _zeros(model: ControlModel, suspects: set[s.Term], uses: Uses) -> Iterator[Finding]:
    suspects = set(suspects)
    for where, node, path in uses:
        for divisor in (each for each in divisors(node) if each in suspects):
            at_zero = path
            if isinstance(node, s.Formula):
                at_zero = path.assume(s.Not(s.Logic("|", surely(node), surely(node, False))))
            state = model.example_state(at_zero.assume(s.Compare("=", divisor, s.ZERO)))
            if state is not None:
                suspects.remove(divisor)
                message = f"the divisor `{show(divisor)}` can be zero where it decides {where}"
                yield Finding(FindingKind.ZERO_DIVISOR, message, state)


def _in_loop(model: ControlModel, known: list[s.Formula]) -> Uses:
    """Yields each term or formula that a loop evaluates, with its description and a path to it."""
    cycle, havoc = model.cycle, model.havoc(known)
    given = s.conjunction(cycle.assumptions)
    yield from _in_formula(model, "the assumptions", given, SymbolicPath())
    yield from _in_program(model, tree.sequence(list(cycle.setup)), SymbolicPath().assume(given))
    yield from _in_formula(model, "the guarantee", cycle.guarantee, havoc)
    yield from _in_program(model, model.body, havoc)


def _in_formula(model: ControlModel, where: str, formula: s.Formula, path: SymbolicPath) -> Uses:
    match formula:
        case _ if not divisors(formula):
            return
        case _ if tree.is_quantifier_free(formula):
            yield where, formula, path
        case s.Logic(op, left, right):
            is_claim = op == "->" and where == "the claim"
            yield from _in_formula(model, "the assumptions" if is_claim else where, left, path)
            if op != "<->" and tree.is_quantifier_free(left):
                path = path.assume(s.Not(left) if op == "|" else left)
            elif op != "<->":
                plain = [
                    each
                    for each in s.conjuncts(left)
                    if tree.is_quantifier_free(each) and op != "|"
                ]
                path = path.assume(s.conjunction(plain))
            yield from _in_formula(model, where, right, path)
        case s.Not(operand):
            yield from _in_formula(model, where, operand, path)
        case s.Quantified(_, var, body):
            yield from _in_formula(model, where, body, path.forget([var.name]))
        case s.Modal(_, program, post):
            yield from _in_program(model, program, path)
            for end in model.ends(program, path) if divisors(post) else ():
                yield from _in_formula(model, where, post, end)


def _in_program(model: ControlModel, program: s.Program, start: SymbolicPath) -> Uses:
    for site in model.sites(program, start) if divisors(program) else ():
        node, path = site.program, site.path
        match node:
            case s.Test(condition):
                yield from _in_formula(
                    model, f"the test `{show(node.as_written)}`", condition, path
                )
            case s.Assign(_, s.Term() as value):
                yield f"`{show(node)}`", value, path
            case s.Ode(equations, domain) if divisors(s.Ode(equations, domain)):
                yield from _in_formula(model, "an evolution domain", domain, path)
                for during in model.ends(node, path):
                    yield from _in_formula(model, "an evolution domain", domain, during)
                    for each in equations:
                        yield f"the rate of `{each.var.name}`", each.rate, during
