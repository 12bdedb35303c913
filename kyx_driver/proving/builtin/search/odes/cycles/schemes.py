"""Tries the kinds of bounds on a cycle in turn, and keeps those that show a part of the goal."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

from kyx_driver.dl import syntax as s
from kyx_driver.dl.tree import is_quantifier_free, variables, walk
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.kernel.derivation import Case, Cut, Reason
from kyx_driver.proving.builtin.kernel.differential import margin_of
from kyx_driver.proving.builtin.kernel.evolution import with_old_values
from kyx_driver.proving.builtin.search.algebra import tidied
from kyx_driver.proving.builtin.search.candidates import comparisons
from kyx_driver.proving.builtin.search.guessing import guessing
from kyx_driver.proving.builtin.search.odes.cuts import Chain
from kyx_driver.proving.builtin.search.odes.cycles import bounds
from kyx_driver.proving.builtin.search.odes.cycles.motions import Motions
from kyx_driver.proving.builtin.search.odes.cycles.plant import ClockedPlant
from kyx_driver.proving.builtin.search.odes.cycles.tubes import Tube

_SLACKS = (0.05, 0.25)
_Scheme = Callable[[Chain, Motions], None]  # it adds the cuts that it can


class CycleBounds:
    """The search for bounds that lead to one postcondition. Making one raises NoSamplesError."""

    def __init__(
        self, chain: Chain, plant: ClockedPlant, post: s.Formula, deadline: Deadline
    ) -> None:
        self._chain, self._plant, self._deadline = chain, plant, deadline
        self._motions = Motions.of(
            chain.evolution, variables(plant.ode) | variables(post), deadline
        )
        self._post = post
        self._goals = s.conjuncts(post)  # those that are still open
        self._margins = [margin_of(each, each.op) for each in self._atoms()]

    @property
    def looks_false(self) -> bool:
        """Whether a simulated run breaks the postcondition."""
        return not self._motions.allow(self._post)

    def show(self) -> bool:
        """Adds cuts to the chain for each goal that it can, and says whether that is all."""
        self._offer(self._chain, self._motions, bounds.known_solutions(self._plant))
        likely = filter(self._motions.allow, self._goals)
        self._goals = [each for each in likely if not self._chain.implies(each)]
        for attempt in self._attempts():
            if not self._goals or not self._deadline.left:
                break
            before = self._goals
            with guessing():
                attempt()
                if self._goals and self._goals != before:  # one goal may keep another
                    self._try(self._atoms_themselves)
        return not (self._goals or self.looks_false)

    def add_all(self, by_cases: bool) -> None:
        """Adds the bounds that hold whatever the goal is, so that little is left open."""
        self._goals = s.conjuncts(self._post)
        self._offer(self._chain, self._motions, bounds.known_solutions(self._plant))
        for scheme in (self._signs, self._relatives, self._chords, partial(self._taylor, 1)):
            with guessing():
                scheme(self._chain, self._motions)
        for term in self._terms() if by_cases else ():
            if cases := self._cases(term, 1):
                self._chain.cuts.append(_summary(cases))

    def _attempts(self) -> Iterator[Callable[[], None]]:
        """Yields the attempts, those that make the shortest proofs first."""
        yield partial(self._try, self._atoms_themselves)
        yield partial(self._try, self._chords)
        yield partial(self._try, self._lowest_chords)
        yield partial(self._signs, self._chain, self._motions)
        yield partial(self._try, self._relatives)
        yield partial(self._try, self._together)
        for order in (1, 2):
            yield partial(self._try, partial(self._taylor, order))
            for term in self._terms():
                yield partial(self._try_cases, term, order)
        for slack in _SLACKS:
            yield partial(self._try, partial(self._tube, slack))
        yield partial(self._try, self._relatives, self._chords, partial(self._taylor, 1))

    def _try(self, *schemes: _Scheme) -> None:
        """Keeps the cuts of the schemes only if they show a goal, since each slows Z3 down."""
        fork = self._chain.fork()
        for scheme in schemes:
            scheme(fork, self._motions)
        if len(fork.cuts) > len(self._chain.cuts) and (shown := self._shown_by(fork)):
            self._close(shown, fork.needed_for(s.conjunction(shown)))

    def _try_cases(self, term: s.Term, order: int) -> None:
        """Splits by whether a term rises or falls at the start, and bounds it in each case."""
        cases = self._cases(term, order)
        if not cases or not (shown := self._shown_by(*(fork for _, fork in cases))):
            return
        goal = s.conjunction(shown)
        proofs = tuple(Case(condition, fork.needed_for(goal)) for condition, fork in cases)
        cut = Cut(goal, Reason.CASES, cases=proofs) if is_quantifier_free(goal) else _summary(cases)
        self._close(shown, [cut])

    def _cases(self, term: s.Term, order: int) -> list[tuple[s.Formula, Chain]]:
        """Returns a chain for each sign of the term's rate, or none if that sign is not kept."""
        signs = bounds.either_way(self._plant.rate(term), s.ZERO)
        runs = [self._motions.where(self._plant.old(sign)) for sign in signs]
        if not all(some.allow(sign) for some, sign in zip(runs, signs, strict=True)):
            return []
        cases = []
        for sign, some in zip(signs, runs, strict=True):
            condition = with_old_values(self._plant.old(sign))
            fork = self._chain.fork(condition)
            self._taylor(order, fork, some, [term])
            cases.append((condition, fork))
        return cases

    def _shown_by(self, *forks: Chain) -> list[s.Formula]:
        return [goal for goal in self._goals if all(fork.implies(goal) for fork in forks)]

    def _close(self, shown: list[s.Formula], cuts: Iterable[Cut]) -> None:
        self._chain.cuts += cuts
        self._goals = [each for each in self._goals if each not in shown]

    def _atoms(self) -> list[s.Compare]:
        """Returns the open goals' comparisons that an unsolved variable bears on."""
        atoms = (
            atom
            for goal in self._goals
            for atom in (comparisons(goal) if is_quantifier_free(goal) else walk(goal))
            if isinstance(atom, s.Compare) and variables(atom) & self._plant.unsolved
        )
        return list(dict.fromkeys(atoms))

    def _names(self) -> list[str]:
        """Returns the unsolved variables that bear on the open goals or on the domain."""
        return self._plant.behind(s.conjunction([*self._goals, self._plant.ode.domain]))

    def _terms(self) -> list[s.Term]:
        """Returns those variables, and the goals' margins that combine several."""
        several = (a for a in self._atoms() if len(variables(a) & self._plant.unsolved) > 1)
        margins = (tidied(margin_of(atom, atom.op)) for atom in several)
        return [*map(s.Var, self._names()), *dict.fromkeys(margins)]

    def _atoms_themselves(self, chain: Chain, motions: Motions) -> None:
        self._offer_in_any_order(chain, motions, self._atoms())

    def _chords(self, chain: Chain, motions: Motions) -> None:
        atoms = [each for each in self._atoms() if motions.allow(each)]
        chords = [chord for each in atoms for chord in bounds.chord(self._plant, each)]
        self._offer_in_any_order(chain, motions, chords)

    def _lowest_chords(self, chain: Chain, motions: Motions) -> None:
        """Offers the chords from the worst start, on which alone the rate then matters."""
        for atom in filter(motions.allow, self._atoms()):
            for least in motions.floors(self._plant.old(margin_of(atom, atom.op))):
                length = len(chain.cuts)
                self._offer(chain, motions, bounds.chord(self._plant, atom, least), True)
                if len(chain.cuts) > length:
                    break

    def _together(self, chain: Chain, motions: Motions) -> None:
        """Offers goals that keep each other as one cut, and then their chords."""
        atoms = [e for e in self._atoms() if e.op in ("<=", ">=") and motions.allow(e)]
        chords = [next(filter(motions.allow, bounds.chord(self._plant, e)), e) for e in atoms]
        for parts in (atoms, chords) if len(atoms) > 1 else ():
            if chain.admits([Cut(with_old_values(s.conjunction(parts)), Reason.ENTERS)]):
                return

    def _signs(self, chain: Chain, motions: Motions) -> None:
        signs = (sign for name in self._names() for sign in bounds.either_way(s.Var(name), s.ZERO))
        self._offer(chain, motions, signs, at_boundary=True)

    def _relatives(self, chain: Chain, motions: Motions) -> None:
        self._offer(chain, motions, bounds.comparisons_with_relatives(self._plant, self._names()))
        for atom in [*self._atoms(), *comparisons(self._plant.ode.domain)]:
            if variables(atom) & self._plant.unsolved:
                self._offer(chain, motions, bounds.rate_bounds(self._plant, atom))

    def _taylor(
        self, order: int, chain: Chain, motions: Motions, terms: list[s.Term] | None = None
    ) -> None:
        for term in terms or self._terms():
            signs = bounds.either_way(self._plant.rate(term), s.ZERO)
            self._offer(chain, motions, signs, at_boundary=True)
            self._offer(chain, motions, bounds.first_order_bounds(self._plant, term))
            if order > 1:
                self._offer(chain, motions, bounds.second_order_bounds(self._plant, term))

    def _tube(self, slack: float, chain: Chain, motions: Motions) -> None:
        tube = Tube(self._plant, self._names(), motions, slack)
        walls = tube.fitted()
        if walls is None or not chain.admits([Cut(with_old_values(walls), Reason.ENTERS)]):
            return
        atoms = [each for each in self._atoms() if motions.allow(each)]
        chords = [chord for each in atoms for chord in bounds.chord(self._plant, each)]
        self._offer_in_any_order(chain, motions, [*atoms, *chords])
        if self._shown_by(chain) != self._goals:
            self._offer(chain, motions, tube.refinements())

    def _offer_in_any_order(
        self, chain: Chain, motions: Motions, candidates: Iterable[s.Formula]
    ) -> None:
        """Offers the candidates again for as long as the chain grows."""
        candidates, length = list(candidates), -1
        while length < len(chain.cuts):
            length = len(chain.cuts)
            self._offer(chain, motions, candidates, at_boundary=True)

    def _offer(
        self,
        chain: Chain,
        motions: Motions,
        candidates: Iterable[s.Formula],
        at_boundary: bool = False,
    ) -> None:
        """Adds each candidate that the runs allow and that the ODE is shown to keep."""
        for each in candidates:
            if variables(each) & self._plant.moving and motions.allow(each):
                chain.admits(self._reasons(each, at_boundary))

    def _reasons(self, candidate: s.Formula, at_boundary: bool) -> Iterator[Cut]:
        """Yields the candidate as a cut by induction, and by rules that look at its boundary."""
        formula = with_old_values(candidate)
        yield Cut(formula, Reason.INDUCTION)
        if at_boundary and isinstance(candidate, s.Compare):
            margin = margin_of(candidate, candidate.op)
            for cofactor in dict.fromkeys(self._plant.cofactors(margin, self._margins)):
                yield Cut(formula, Reason.DARBOUX, cofactor)
            yield Cut(formula, Reason.BARRIER)


def _summary(cases: list[tuple[s.Formula, Chain]]) -> Cut:
    """Returns the cut that says of each case what its own cuts say."""
    proofs = tuple(Case(condition, fork.own_cuts) for condition, fork in cases)
    sides = (s.conjunction([c.condition, *(cut.formula for cut in c.cuts)]) for c in proofs)
    return Cut(s.disjunction(sides), Reason.CASES, cases=proofs)
