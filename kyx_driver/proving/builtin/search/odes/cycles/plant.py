"""An ODE with a clock, and the calculus that its bounds are made with."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from kyx_driver.dl import syntax as s
from kyx_driver.dl.constants import constant
from kyx_driver.dl.divisors import divisors
from kyx_driver.dl.tree import N, substitute, variables
from kyx_driver.proving.builtin.kernel.differential import derivatives
from kyx_driver.proving.builtin.kernel.evolution import Evolution
from kyx_driver.proving.builtin.search.algebra import tidied
from kyx_driver.proving.builtin.search.odes.comparison import influences, solvable_part

OLD = "old."


@dataclass(frozen=True)
class ClockedPlant:
    """An ODE, with the time since its start and the longest that it can run as terms."""

    ode: s.Ode
    elapsed: s.Term
    horizon: s.Term | None

    @staticmethod
    def of(evolution: Evolution) -> "ClockedPlant | None":
        """Returns the evolution's ODE with its best clock, or None if no rate is a number."""
        plants = sorted(_with_each_clock(evolution), key=lambda p: not isinstance(p.elapsed, s.Var))
        return min(plants, key=lambda each: each.horizon is None, default=None)

    @cached_property
    def moving(self) -> set[str]:
        """The variables that the ODE moves."""
        return {each.var.name for each in self.ode.equations}

    @cached_property
    def unsolved(self) -> set[str]:
        """The moving variables that have no polynomial solution."""
        return self.moving - {each.var.name for each in solvable_part(self.ode).equations}

    def behind(self, node: s.Node) -> list[str]:
        """Returns the unsolved variables that a node has or depends on, causes before effects."""
        reads, own = influences(self.ode), variables(node) & self.moving
        names = own.union(*(reads[name] for name in own)) & self.unsolved
        return sorted(names, key=lambda name: (len(reads[name] | {name}), name))

    def old(self, node: N) -> N:
        """Returns the node as it was at the start."""
        return substitute(node, {name: s.Var(OLD + name) for name in self.moving})

    def rate(self, term: s.Term) -> s.Term:
        """Returns a term's Lie derivative, or raises ValueError if it has none."""
        for each in self.ode.equations:
            if each.var == term:
                return each.rate
        if (found := derivatives(term, self.ode, 1)) is None:
            raise ValueError("the term is not smooth")
        return tidied(found[1])

    def cofactors(self, margin: s.Term, others: Iterable[s.Term]) -> Iterator[s.Term]:
        """Yields terms g for which p' - g*p is 0, or lacks one of the margin's variables.

        Then Darboux's rule needs no more than p' >= 0 where p = 0, which is the comparison lemma.
        The same is tried for what p' is where one of the other margins is 0.
        """
        rate = self.rate(margin)
        bounded = (
            substitute(rate, root)
            for other in others
            for root in self._roots(other, variables(rate) - variables(margin))
        )
        for each in dict.fromkeys([rate, *bounded]):
            yield from self._cofactors(margin, each)

    def _roots(self, term: s.Term, names: set[str]) -> Iterator[dict[str, s.Term]]:
        """Yields for each of the unsolved names its value where the term, if linear, is 0."""
        for name in sorted(variables(term) & names & self.unsolved):
            at_0, at_1 = (substitute(term, {name: each}) for each in (s.ZERO, s.ONE))
            if (slope := tidied(s.Arith("-", at_1, at_0))) != s.ZERO:
                yield {name: s.Neg(s.Arith("/", at_0, slope))}

    def _cofactors(self, margin: s.Term, rate: s.Term) -> Iterator[s.Term]:
        on_boundary = (substitute(rate, root) for root in self._roots(margin, self.unsolved))
        for rest in (s.ZERO, *on_boundary):
            cofactor = tidied(s.Arith("/", s.Arith("-", rate, rest), margin))
            is_continuous = not any(variables(each) & self.moving for each in divisors(cofactor))
            # KeYmaera X reads `old` in a cut, but not in a cofactor.
            has_old = any(name.startswith(OLD) for name in variables(cofactor))
            if is_continuous and not has_old and cofactor != s.ZERO:
                yield cofactor


def _with_each_clock(evolution: Evolution) -> Iterator[ClockedPlant]:
    ode, start = evolution.ode, evolution.start
    moving = {each.var.name for each in ode.equations}
    for each in ode.equations:
        if not (speed := constant(each.rate)):
            continue
        value = start.values.get(each.var.name, each.var)
        from_zero = value == s.ZERO or s.Compare("=", value, s.ZERO) in start.facts
        first = s.ZERO if from_zero else s.Var(OLD + each.var.name)
        limit = next(_limits(each.var, speed > 0, ode.domain, moving), None)
        elapsed, horizon = (
            end and tidied(s.Arith("/", s.Arith("-", end, first), each.rate))
            for end in (each.var, limit)
        )
        assert elapsed is not None
        yield ClockedPlant(ode, elapsed, horizon)


def _limits(clock: s.Var, rises: bool, domain: s.Formula, moving: set[str]) -> Iterator[s.Term]:
    """Yields the values at which the evolution domain stops a clock."""
    for part in s.conjuncts(domain):
        if isinstance(part, s.Compare) and part.op not in ("=", "!="):
            low, high = (part.left, part.right) if "<" in part.op else (part.right, part.left)
            near, far = (low, high) if rises else (high, low)
            if near == clock and not variables(far) & moving:
                yield far
