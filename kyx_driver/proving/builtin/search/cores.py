"""Looks for a small unsatisfiable core, where Z3 cannot decide a whole query."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from fractions import Fraction

from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.execution.evaluation import holds
from kyx_driver.dl.tree import children, is_quantifier_free, substitute, variables, walk
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.kernel.generalizing import Core, generalized
from kyx_driver.proving.builtin.kernel.solver import Answer, Reply, satisfy

_FEW_SYMBOLS = 8  # with no more than these, it is the degree that holds Z3 up
_MAX_TRIES = 4  # of terms to hide next, at each depth


def is_large(nodes: Iterable[s.Node]) -> bool:
    """Returns whether there are so many symbols that leaving some out is likely to help Z3."""
    return len(set[str]().union(*map(variables, nodes))) > _FEW_SYMBOLS


class Cores:
    """A search for unsatisfiable cores. It remembers them, as a goal is asked about many times."""

    def __init__(self) -> None:
        self._found: dict[s.Formula, list[tuple[list[s.Formula], tuple[s.Term, ...]]]] = {}

    def _recalled(self, formulas: Sequence[s.Formula]) -> Core | None:
        for needed, opaque in self._found.get(formulas[-1], ()):
            with suppress(ValueError):
                return Core(tuple(map(formulas.index, needed)), opaque)
        return None

    def find(self, formulas: Sequence[s.Formula], deadline: Deadline) -> Core | Reply:
        """Returns a core that includes the last formula, or else a reply that is SAT or UNKNOWN."""
        if core := self._recalled(formulas):
            return core
        reply, chosen = grown(formulas, deadline)
        if reply.answer is Answer.UNSAT:
            core = Core(tuple(sorted(chosen)))
        elif reply.answer is Answer.UNKNOWN:
            core = _by_hiding(formulas, chosen, (), deadline)
        if core:
            needed = [formulas[each] for each in core.numbers]
            self._found.setdefault(formulas[-1], []).append((needed, core.opaque))
        return core or reply


def grown(
    formulas: Sequence[s.Formula], deadline: Deadline, only_connected: bool = False
) -> tuple[Reply, list[int]]:
    """Grows a subset of the formulas from the last one, and returns its reply and positions.

    Each round adds one formula that the model of the subset so far breaks. SAT thus means that all
    the formulas hold. With `only_connected`, it adds only those that share a symbol.
    """
    names = {n: variables(each) for n, each in enumerate(formulas) if is_quantifier_free(each)}
    sizes = {n: _size(formulas[n]) for n in names}
    chosen = [len(formulas) - 1]
    reply, budgets = Reply(Answer.UNKNOWN), deadline.budgets
    seconds = max(budgets.first_try, deadline.left * budgets.core_step_share)
    while True:
        some, before = [formulas[n] for n in chosen], reply.model
        reply = _near(some, before, deadline) or satisfy(some, deadline.within(seconds))
        if reply.answer is not Answer.SAT:
            return reply, chosen
        known = set[str]().union(*(variables(formulas[n]) for n in chosen))
        state = defaultdict(Fraction, reply.model)
        likeliest = sorted(
            (n for n in names.keys() - chosen if names[n] & known or not only_connected),
            key=lambda n: (not names[n] & known, len(names[n] - known), sizes[n], -n),
        )
        broken = next((n for n in likeliest if not all_hold([formulas[n]], state)), None)
        if broken is None:
            is_whole = len(names) == len(formulas)
            return (reply if is_whole else Reply(Answer.UNKNOWN)), chosen
        chosen.append(broken)


def _near(
    formulas: list[s.Formula], model: dict[str, Fraction], deadline: Deadline
) -> Reply | None:
    """Returns a quickly found model that changes only the last formula's symbols, or None."""
    fixed = {name: s.number(model[name]) for name in model.keys() - variables(formulas[-1])}
    if not fixed or not all(map(is_quantifier_free, formulas)):
        return None
    near = [substitute(each, fixed) for each in formulas]
    reply = satisfy(near, deadline.within(deadline.budgets.instant))
    found = Reply(reply.answer, model | reply.model)
    return found if reply.answer is Answer.SAT else None


def all_hold(formulas: Iterable[s.Formula], state: dict[str, Fraction]) -> bool:
    """Returns whether exact evaluation shows every formula to be true in the state."""
    with suppress(UnsupportedError):
        return all(holds(each, state) for each in formulas)
    return False


def _by_hiding(
    formulas: Sequence[s.Formula], chosen: list[int], hidden: tuple[s.Term, ...], deadline: Deadline
) -> Core | None:
    """Returns a core that Z3 finds once repeated terms are replaced by fresh symbols.

    The terms come from the chosen formulas, at which Z3 gave up. All are hidden at once, and then
    each alone.
    """
    repeated = repeated_terms([formulas[n] for n in chosen], hidden)
    ways = dict.fromkeys([tuple(repeated), *((each,) for each in repeated[:_MAX_TRIES])])
    for more in filter(None, ways):
        if not deadline.left:
            break
        opaque = (*hidden, *more)
        reply, needed = grown(generalized(formulas, opaque), deadline, only_connected=True)
        if reply.answer is Answer.UNSAT:
            return Core(tuple(sorted(needed)), opaque)
        if reply.answer is Answer.UNKNOWN and (
            core := _by_hiding(formulas, needed, opaque, deadline)
        ):
            return core
    return None


def repeated_terms(formulas: list[s.Formula], hidden: tuple[s.Term, ...]) -> list[s.Term]:
    """Returns the outermost terms that occur twice and have several symbols, the largest first."""
    counts = Counter[s.Term]()
    pending: list[s.Node] = [each for each in formulas if is_quantifier_free(each)]
    while pending:
        if isinstance(node := pending.pop(), s.Term):
            counts[node] += 1
            if node in hidden or counts[node] > 1:
                continue
        pending += children(node)
    found = (t for t, n in counts.items() if n > 1 and t not in hidden and len(variables(t)) > 1)
    return sorted(found, key=_size, reverse=True)


def _size(node: s.Node) -> int:
    return sum(1 for _ in walk(node))
