"""The steps by which KeYmaera X makes a chain of differential cuts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from kyx_driver.dl import syntax as s
from kyx_driver.dl.divisors import divisors
from kyx_driver.dl.tree import contains, rebuild, variables
from kyx_driver.proving.builtin.kernel.derivation import Case, Cut, Reason
from kyx_driver.proving.builtin.kernel.differential import derivatives, margin_of
from kyx_driver.proving.builtin.kernel.solutions import solve
from kyx_driver.proving.builtin.search.algebra import tidied
from kyx_driver.proving.builtin.tactics.tree import Aside, Branches, Leaf, Tactic


@dataclass(frozen=True)
class CutWriter:
    """A writer of tactics for the cuts of one ODE, which stands at the position `at`."""

    ode: s.Ode
    at: str
    shown: Callable[[s.Node], str]

    def weakened(self, cuts: Sequence[Cut], rest: Tactic) -> Tactic:
        """Returns a tactic that makes the cuts, weakens with `dW`, and goes on with `rest`."""
        return rest.after(*map(self._step, cuts), f"dW({self.at})")

    def _step(self, cut: Cut) -> Aside:
        formula = cut.formula
        is_shifted = isinstance(formula, s.Compare) and formula.right != s.ZERO
        if cut.reason is Reason.DARBOUX and isinstance(formula, s.Compare) and is_shifted:
            formula = s.Compare(formula.op, margin_of(formula, "="), s.ZERO)
        return Aside(f'dC("{self.shown(formula)}", {self.at})', self._proof(cut))

    def _proof(self, cut: Cut) -> Tactic:
        at, arithmetic = self.at, Tactic((), Leaf())
        match cut.reason:
            case Reason.INDUCTION:
                return Tactic((), Leaf(induction=at))
            case Reason.FOLLOWS:
                return self.weakened((), arithmetic)
            case Reason.CASES:
                either = s.disjunction(each.condition for each in cut.cases)
                return self._from_start(either, self._cases(cut.cases))
            case Reason.DARBOUX:
                return Tactic((), f'dbx("{self.shown(cut.cofactor)}", {at})')
            case Reason.BARRIER:
                return Tactic((), f"barrier({at})")
            case Reason.NO_FALL_BELOW if condition := self._rises_below(cut.formula):
                # With no other fact, the condition alone keeps it along the solution.
                solved = Tactic(("cohideOnlyL('Llast)", f"solve({at})"), "QE")
                sides = Branches((solved, self.weakened((), arithmetic)))
                refined = Tactic((f'dR("{self.shown(condition)}", {at})',), sides)
                return self._from_start(cut.formula, refined)
        return Tactic((), f"odeInvC({at})")

    def _cases(self, cases: Sequence[Case]) -> Tactic:
        first = self.weakened(cases[0].cuts, Tactic((), Leaf()))
        if len(cases) == 1:
            return first
        return Tactic(("orL('Llast)",), Branches((first, self._cases(cases[1:]))))

    def _from_start(self, fact: s.Formula, rest: Tactic) -> Tactic:
        """Returns a tactic that shows the fact at the start and assumes it last for `rest`."""
        shown = Tactic((f"hideR({self.at})",), Leaf())
        stated = Aside(f'cut("{self.shown(_now(fact))}")', shown)
        return rest.after(f"diffUnpackEvolDomain({self.at})", stated)

    def _rises_below(self, atom: s.Formula) -> s.Formula | None:
        if not isinstance(atom, s.Compare) or contains(atom, s.Call) or not solve(self.ode, {}):
            return None
        rates = derivatives(margin_of(atom, atom.op), self.ode, 1)
        if rates is None or any(map(variables, divisors(rates[1]))):
            return None
        return s.Logic("|", atom, s.Compare(">=", tidied(rates[1]), s.ZERO))


def _now(node: Any) -> Any:
    """Returns the node as it is at the start of an ODE, where `old(e)` is e."""
    is_old = isinstance(node, s.Call) and node.name == "old"
    return _now(node.args[0]) if is_old else rebuild(node, _now)
