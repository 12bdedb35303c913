"""The tactics by which KeYmaera X follows a run through one ODE.

Each expects `[ODE]rest` as the last assumption, and leaves `rest` there, in the state at the end.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from typing import TYPE_CHECKING

from kyx_driver.dl import syntax as s
from kyx_driver.dl.execution import univariate as u
from kyx_driver.dl.execution.evaluation import State
from kyx_driver.dl.execution.flow import flow, is_acyclic, plain_rates
from kyx_driver.dl.execution.intervals import Box, Interval
from kyx_driver.dl.powers import exponent
from kyx_driver.dl.printer import literal
from kyx_driver.dl.tree import bound_variables, substitute, variables

if TYPE_CHECKING:
    from kyx_driver.archives.refuting.tubes import Group, Tube

Shown = Callable[[s.Node], str]
_Cut = tuple[s.Formula, str]  # a fact along an ODE, with the tactic that proves it
DISCHARGE = "implyL('Llast); <(QE, skip)"
AT_ONCE = """boxd('Llast); notL('Llast); useAt("DX diamond differential skip", 1);
    andR(1); <(QE, notR(1))"""
_CLOCK = "time_"
_ARRIVE = """dW(1); notR(1); andL('L)*; notL('L~="!!p(||)"); notR(1)"""


def can_solve(ode: s.Ode) -> bool:
    """Says whether KeYmaera X's `solve` applies to the ODE."""
    return is_acyclic({each.var.name: each.rate for each in ode.equations})


def by_solving(ode: s.Ode, duration: str) -> str:
    """Returns the tactic for an ODE that KeYmaera X can solve."""
    conditions = [DISCHARGE] if ode.domain == s.TRUE else [DISCHARGE, DISCHARGE]
    solved = "; ".join(["solve('Llast)", f'allL("{duration}", \'Llast)', *conditions])
    return f"{solved};\n    (andL('Llast) | existsL('Llast))*"


def along_polynomials(ode: s.Ode, start: State, duration: str, shown: Shown) -> str:
    """Returns the tactic for an ODE that has a polynomial solution only from this state.

    That solution is shown to be an invariant. It also bounds the state, so the ODE lasts for as
    long as a clock does, and then the claim's rest must hold where the solution has got to.
    """
    curves = {
        n: _polynomial(p, s.Var(_CLOCK), s.number) for n, p in flow(ode, start).moving.items()
    }
    read = set[str]().union(*(variables(each.rate) for each in ode.equations)) - bound_variables(
        ode
    )
    path = [s.Compare("=", s.Var(name), curve) for name, curve in curves.items()]
    # Turned round, since `dW` fails if the domain has its constant facts already.
    path += [s.Compare("=", s.number(start[name]), s.Var(name)) for name in sorted(read)]
    equations = ", ".join(f"{each.var.name}' = {shown(each.rate)}" for each in ode.equations)
    norm = " + ".join(f"({shown(each)})^2" for each in curves.values())
    clock, ends, until = f"{_CLOCK}' = 1", f"{_CLOCK} = {duration}", f"{_CLOCK} <= {duration}"
    return f"""boxd('Llast); notL('Llast);
    cut("\\exists {_CLOCK} {_CLOCK} = 0"); <(existsL('Llast), cohideR('Rlast); QE);
    vDG("{{{clock}}}", 1);
    cut("[{{{clock}, {equations}}}]
         ({_CLOCK} >= 0 & {shown(s.conjunction(path))})");
      <(skip, hideR(1); boxAnd(1); andR(1); <(dI(1), dRI(1)));
    kDomainDiamond("{ends}", 1); <(
      dDR("{until}", 1); <(
        cut("<{{{clock} & {until}}}>{ends}"); <(
          diamondd('Llast); notL('Llast); diamondd(1); notR(1);
          bDG("{{{equations}}}", "{norm}", 1); doall(odeUnify(1); dW(1); QE),
          hideR(1); hideL('Llast); solve(1); QE
        ),
        dW(1); QE
      ),
      {_ARRIVE}
    )"""


def through_tube(ode: s.Ode, tube: "Tube", duration: Fraction, clock: str, shown: Shown) -> str:
    """Returns the tactic for an ODE whose solution is known only to stay within a tube.

    It forgets all but the bounds on the start, so that no step of a long run is harder than the
    first. The tube bounds the state, so the ODE lasts for as long as the fresh clock does.
    """
    time = s.Var(clock)
    moving = [each.var.name for each in ode.equations]
    equations = ", ".join(f"{each.var.name}' = {shown(each.rate)}" for each in ode.equations)
    ends, until = f"{clock} = {literal(duration)}", f"{clock} <= {literal(duration)}"
    end, norm = shown(_within(tube.end)), " + ".join(f"{name}^2" for name in moving)
    limit = literal(Fraction(tube.norm))
    cuts = _exact_cuts(ode, tube, time)
    cuts += [cut for group in tube.groups for cut in _bound_cuts(ode, group, time, shown)]
    proofs = "".join(f'\n        dC("{shown(fact)}", 1); <(skip, {how});' for fact, how in cuts)
    return f"""boxd('Llast); notL('Llast);
    cutR("{shown(_within(tube.start))}", 1); <(QE, cohideR(1); implyR(1); andL('L)*);
    kDomainDiamond("{end}", 1); <(
      cut("\\exists {clock} {clock} = 0"); <(existsL('Llast), cohideR('Rlast); QE);
      vDG("{{{clock}' = 1}}", 1);
      cut("[{{{clock}' = 1, {equations} & {until}}}]
           (({shown(ode.domain)}) & {norm} <= {limit} & ({ends} -> {end}))"); <(
        skip, hideR(1);{proofs}
        dW(1); QE);
      dDR("{until}", 1); <(skip, dW(1); prop);
      kDomainDiamond("{ends}", 1); <(skip, dW(1); prop);
      cut("<{{{clock}' = 1 & {until}}}>{ends}"); <(skip, hideR(1);
        cutR("{clock} = 0", 1); <(id, cohideR(1); implyR(1); solve(1); QE));
      diamondd('Llast); notL('Llast); diamondd(1); notR(1);
      bDG("{{{equations}}}", "{limit}", 1); doall(odeUnify(1); dW(1); QE),
      {_ARRIVE}
    )"""


def _within(box: Box) -> s.Formula:
    def fact(var: s.Var, value: Fraction | Interval) -> list[s.Formula]:
        if isinstance(value, Fraction):
            return [s.Compare("=", var, _decimal(value))]
        return [
            s.Compare(">=", var, _decimal(value.low)),
            s.Compare("<=", var, _decimal(value.high)),
        ]

    return s.conjunction(each for name, value in box.items() for each in fact(s.Var(name), value))


def _exact_cuts(ode: s.Ode, tube: "Tube", time: s.Var) -> list[_Cut]:
    """Returns the polynomial solutions with their proofs, each after those that it rests on."""
    left = {n: variables(e) for n, e in plain_rates(ode, tube.start).items() if n in tube.exact}
    facts: list[s.Formula] = [s.Compare(">=", time, s.ZERO)]
    cuts: list[_Cut] = []

    def solutions(names: list[str]) -> list[s.Formula]:
        return [s.Compare("=", s.Var(n), _polynomial(tube.exact[n], time, _decimal)) for n in names]

    while (ready := [name for name, read in left.items() if not read & left.keys()]) or facts:
        cuts.append((s.conjunction([*facts, *solutions(ready)]), "dI(1)"))
        left, facts = {name: read for name, read in left.items() if name not in ready}, []
    if left:
        known = {name: value for name, value in tube.start.items() if isinstance(value, Fraction)}
        read = sorted(set[str]().union(*left.values()) & known.keys() - bound_variables(ode))
        fixed = [s.Compare("=", _decimal(known[name]), s.Var(name)) for name in read]
        cuts.append((s.conjunction([*solutions(list(left)), *fixed]), "dRI(1)"))
    return cuts


def _bound_cuts(ode: s.Ode, group: "Group", time: s.Var, shown: Shown) -> list[_Cut]:
    """Returns a group's bounds with proofs: by Darboux's rule for a scalar, else all at once."""
    rates, cuts = {each.var.name: each.rate for each in ode.equations}, []
    for name, bounds in group.bounds.items():
        relations: tuple[s.Relation, ...] = (">=", "<=")
        for relation, bound in zip(relations, bounds, strict=True):
            curve = _polynomial(bound, time, _decimal)
            fact: s.Formula = s.Compare(relation, s.Arith("-", s.Var(name), curve), s.ZERO)
            cofactor = _slope(rates[name], name, curve) if group.is_scalar else s.ZERO
            cuts.append((fact, "dI(1)" if cofactor == s.ZERO else f'dbx("{shown(cofactor)}", 1)'))
    if group.is_scalar:
        return cuts
    return [(s.conjunction(fact for fact, _ in cuts), "dIClosed(1); doall(QE)")]


def _slope(term: s.Term, name: str, other: s.Term) -> s.Term:
    """Returns `(f(x) - f(other))/(x - other)` as a polynomial, for a polynomial `f` in `x`."""
    if name not in variables(term):
        return s.ZERO
    match term:
        case s.Neg(operand):
            return s.Neg(_slope(operand, name, other))
        case s.Arith("+" | "-" as op, a, b):
            first, second = _slope(a, name, other), _slope(b, name, other)
            return first if second == s.ZERO else s.Arith(op, first, second)
        case s.Arith("/", a, b):
            return s.Arith("/", _slope(a, name, other), b)
        case s.Arith("^", a, _):
            factors = [a] * exponent(term)
            return _slope(reduce(lambda p, q: s.Arith("*", p, q), factors), name, other)
        case s.Arith("*", a, b):
            pairs = (
                (_slope(a, name, other), b),
                (_slope(b, name, other), substitute(a, {name: other})),
            )
            return _sum([y if x == s.ONE else s.Arith("*", x, y) for x, y in pairs if x != s.ZERO])
    return s.ONE


def _decimal(value: Fraction) -> s.Term:
    """Returns a term for a number, which is a decimal where that is possible."""
    if value < 0:
        return s.Neg(_decimal(-value))
    return s.number(value) if "/" in literal(value) else s.Num(value)


def _polynomial(p: u.Poly, time: s.Var, number: Callable[[Fraction], s.Term]) -> s.Term:
    def scaled(factor: Fraction, power: s.Term) -> s.Term:
        if power == s.ONE:
            return number(factor)
        return power if factor == 1 else s.Arith("*", number(factor), power)

    powers = (s.ONE, time, *(s.Arith("^", time, s.number(n)) for n in range(2, len(p))))
    return _sum([scaled(c, power) for c, power in zip(p, powers, strict=False) if c])


def _sum(terms: list[s.Term]) -> s.Term:
    return reduce(lambda a, b: s.Arith("+", a, b), terms) if terms else s.ZERO
