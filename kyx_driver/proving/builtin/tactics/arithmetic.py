"""Tactics for goals that KeYmaera X left open, which give Z3 no more than it needs."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.tree import bound_variables, contains, variables, walk
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.kernel.derivation import Cut, Reason
from kyx_driver.proving.builtin.kernel.differential import invariance_condition
from kyx_driver.proving.builtin.kernel.generalizing import Core, generalized
from kyx_driver.proving.builtin.kernel.solver import Answer, satisfy
from kyx_driver.proving.builtin.kernel.symbolic import first_order
from kyx_driver.proving.builtin.search.cores import Cores, is_large, repeated_terms
from kyx_driver.proving.builtin.search.odes.shortening import fewest
from kyx_driver.proving.builtin.search.relevance import likely_enough
from kyx_driver.proving.builtin.tactics.quantifiers import Instance, has_bound_argument, instances
from kyx_driver.proving.verdicts import Fact

SPLIT = "andL('L)*"
_ORDERS = 5


def is_false(goal: Sequence[Fact], deadline: Deadline) -> bool:
    """Returns whether Z3 quickly finds a counterexample to an arithmetic goal."""
    if _ode_in(goal) is None:
        with suppress(UnsupportedError):
            formulas = [first_order(each.formula, {}) for each in goal]
            reply = satisfy(formulas, deadline.within(deadline.budgets.short_cut), (), False)
            return reply.answer is Answer.SAT
    return False


def _ode_in(goal: Sequence[Fact]) -> tuple[s.Ode, s.Formula] | None:
    match goal[-1].formula if goal else None:
        case s.Not(s.Modal(True, s.Ode() as ode, post)):
            return ode, post
    return None


@dataclass(frozen=True)
class Closer:
    """A writer of tactics for open goals. `shown` prints a node in the archive's own words."""

    shown: Callable[[s.Node], str]
    deadline: Deadline

    def closings(self, goal: Sequence[Fact]) -> list[str]:
        """Returns tactics that close the goal from fewer facts than the plain step uses, if any.

        Z3's time swings with the order of the facts, so the later ones differ only in that.
        """
        with suppress(UnsupportedError):
            if found := _ode_in(goal):
                return self._by_induction(goal[:-1], *found)
            return self._by_instances(goal) or self._by_arithmetic(goal)
        return []

    def _by_instances(self, goal: Sequence[Fact]) -> list[str]:
        """Returns tactics that first add the facts about unknown functions that `QE` lacks."""
        if not (added := instances(goal, self.shown)):
            return []
        usable = [each.formula for each in goal if not has_bound_argument(each.formula)]
        formulas = [*(each.formula for _, each in added), *usable]
        applications = [each for each in walk(s.conjunction(formulas)) if isinstance(each, s.Call)]

        def suffices(some: Sequence[Instance]) -> bool:
            known = [first_order(each, {}) for each in (*(e.formula for _, e in some), *usable)]
            deadline = self.deadline.within(self.deadline.budgets.short_cut)
            reply = satisfy(generalized(known, applications), deadline, (), False)
            return reply.answer is Answer.UNSAT

        # Z3 knows that equal arguments give a predicate one value, so it cannot tell what is spare.
        has_predicates = contains(s.conjunction(formulas), s.Pred)
        if not suffices(added) or not (
            needed := added if has_predicates else fewest(added, suffices)
        ):
            return []
        steps = "; ".join(step for step, _ in needed)
        return [f"{SPLIT}; {steps}; {'prop; doall(QE)' if has_predicates else 'QE'}"]

    def _by_arithmetic(self, goal: Sequence[Fact]) -> list[str]:
        if (core := self._core([first_order(each.formula, {}) for each in goal])) is None:
            return []
        named = [f'abbrv("{self.shown(each)}"); hideL(\'Llast)' for each in core.opaque]
        facts = " :: ".join(goal[each].text for each in core.numbers)
        using = f' using "{facts} :: nil"' if len(core.numbers) < len(goal) else ""
        turns = (f"exchangeL(-1, -{n}); QE" for n in range(2, min(len(core.numbers), _ORDERS + 1)))
        ways = ("; ".join([*named, each]) for each in ("QE", "prop; doall(QE)", *turns))
        return [f"{SPLIT}; {each if each == 'QE' else f'({each})'}{using}" for each in ways]

    def _by_induction(self, facts: Sequence[Fact], ode: s.Ode, post: s.Formula) -> list[str]:
        """Returns tactics that hide all needless facts before `dI`, which takes no `using`."""
        domain = [Fact(self.shown(each), each) for each in s.conjuncts(ode.domain)]
        lasting = [each for each in facts if not variables(each.formula) & bound_variables(ode)]
        known = [each.formula for each in (*lasting, *domain)]
        failure = s.Not(invariance_condition(Cut(post, Reason.INDUCTION), ode))
        if (core := self._core([first_order(each, {}) for each in (*known, failure)])) is None:
            return []
        needed = [known[each] for each in core.numbers if each < len(known)]
        at_start = [*facts, *domain, Fact(self.shown(post), s.Not(post))]
        is_known = any(each.formula == post for each in facts)
        initially, *_ = ["id"] if is_known else self._by_arithmetic(at_start) or ["QE"]
        orders = (needed[n:] + needed[:n] for n in range(min(len(needed), _ORDERS) or 1))
        return [
            f'diffUnpackEvolDomain(\'R); cut("{self.shown(post)}"); <(\n'
            f'  dR("{self.shown(s.conjunction(each))}", \'R); '
            f"<(cohideOnlyL('Llast); dI('R), dW('R); prop),\n  hideR('R); {initially}\n)"
            for each in orders
        ]

    def _core(self, formulas: list[s.Formula]) -> Core | None:
        """Returns a small unsatisfiable core of the formulas, or None if Z3 finds none in time."""
        budgets = self.deadline.budgets

        def suffices(core: Core, seconds: float = budgets.short_cut) -> bool:
            reply = satisfy(core.of(formulas), self.deadline.within(seconds), (), False)
            return reply.answer is Answer.UNSAT

        likely = [*likely_enough(formulas[:-1], formulas[-1]), formulas]
        starts = [Core(tuple(map(formulas.index, each))) for each in likely]
        if is_large(formulas):
            found = Cores().find(formulas, self.deadline.share(budgets.part_share))
            starts = [found] if isinstance(found, Core) else starts
        limits = (budgets.short_cut, 4 * budgets.short_cut, self.deadline.left / 3)
        start = next((each for time in limits for each in starts if suffices(each, time)), None)
        if start is None:
            return None
        needed = fewest(start.numbers, lambda some: suffices(Core(tuple(some), start.opaque)))
        core = Core(tuple(needed), start.opaque)
        for term in repeated_terms([formulas[each] for each in needed], core.opaque):
            vaguer = replace(core, opaque=(*core.opaque, term))
            core = vaguer if is_large(core.of(formulas)) and suffices(vaguer) else core
        return core
