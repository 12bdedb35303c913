"""Makes a violating run short and round, and keeps it away from the model's switching points."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from kyx_driver.dl.execution.replay import BRANCH, DURATION, Witness
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.search.runs.ranges import rounded
from kyx_driver.proving.builtin.search.runs.targets import Draws, Target

_VARIANTS = 200
_PATIENCE = 6  # rounds without a shorter run
_CYCLES_TO_SPEND = 900  # on shortening, so a very long run gets only a round or two
_DIGITS = (1, 2, 3, 5, None)
_ODD_DIGITS = np.array([1, 2, 3, 6, 6, 6])[:, None]  # one that is no short decimal counts thrice
_CYCLES_TO_POLISH = 40
_PLAIN_MARGIN = 0.02  # a larger violation is no better
_CLEARANCE = 1e-3  # from a switching point, which is enough for coarse bounds
_OFFERS = 2  # for each number of digits


def witnesses(
    target: Target, run: Draws, random: np.random.Generator, deadline: Deadline
) -> Iterator[Witness]:
    """Yields witnesses that are made from one violating run, the best first."""
    short = _shortened(target, run, random, deadline.share(deadline.budgets.part_share))
    spare = 1 + len(short.cycles) // 20  # rounding may cost some cycles
    longer: list[tuple[Draws, int | None]] = []
    for digits in _DIGITS:
        if not deadline.left:
            break
        for each in _polished(target, _extended(short, spare), digits, random):
            if len(each.cycles) > len(short.cycles) + spare // 2 and digits in _DIGITS[:2]:
                longer.append((each, digits))
            elif found := target.witness(each, digits):
                yield found
    for each, digits in [*longer, (run, None)]:
        if found := target.witness(each, digits):
            yield found


def _shortened(
    target: Target, run: Draws, random: np.random.Generator, deadline: Deadline
) -> Draws:
    """Returns a run that breaks the claim sooner, by varying the one that comes closest to that."""
    best, lead, spent, idle = run, run, 0, 0
    while len(best.cycles) > 1 and idle < _PATIENCE and spent < _CYCLES_TO_SPEND and deadline.left:
        variants = _varied(target, lead, random)
        margins = np.array([each.margins for each in target.stages(variants)])
        spent, idle = spent + len(margins), idle + 1
        if (broken := np.flatnonzero((margins < 0).any(axis=1))).size:
            if (cycles := int(broken[0])) < len(best.cycles):
                idle = 0
            best = lead = variants.of([margins[cycles].argmin()], cycles)
    return best


def _polished(
    target: Target, run: Draws, digits: int | None, random: np.random.Generator
) -> list[Draws]:
    """Returns the best rounded variants of a run that still break the claim."""
    found: list[Draws] = []
    for _ in range(1 + _CYCLES_TO_POLISH // (3 + len(run.cycles))):
        variants = _varied(target, run, random)
        lengths, costs = _rated(target, variants, digits)
        order = [n for n in np.lexsort((costs, lengths))[:_OFFERS] if np.isfinite(lengths[n])]
        if order:
            found = [variants.of([n], int(lengths[n])) for n in order]
            run = variants.of(order[:1], max(int(lengths[order[0]]), 1))
    return found


def _rated(target: Target, variants: Draws, digits: int | None) -> tuple[Any, Any]:
    """Returns after how many cycles each run breaks the claim, and how awkward it is."""
    lengths, costs = np.full(_VARIANTS, np.inf), np.zeros(_VARIANTS)
    clearance, oddness = np.ones(_VARIANTS), np.zeros(_VARIANTS)
    for cycle, stage in enumerate(target.stages(variants, digits)):
        clearance = np.minimum(clearance, stage.batches[0].clearance)
        if cycle == 0:
            oddness += sum(_oddness(each) + _remoteness(each) for each in stage.start.values())
        oddness += np.maximum(stage.batches[0].strain - 1, 0)  # it takes bounds of a high degree
        for pick in stage.batches[0].picks:
            if pick.name != BRANCH:
                oddness += pick.taken * _oddness(pick.values) / 4
        now = (stage.margins < 0) & np.isinf(lengths)
        faintness = _shortfall(-stage.margins, _PLAIN_MARGIN) + _shortfall(clearance, _CLEARANCE)
        lengths[now], costs[now] = cycle, (oddness + 4 * faintness)[now]
    return lengths, costs


def _oddness(values: Any) -> Any:
    """Returns about how many digits each value has after its first."""
    with np.errstate(all="ignore"):
        return (abs(rounded(values, _ODD_DIGITS) - values) > 1e-11 * abs(values)).sum(axis=0)


def _remoteness(values: Any) -> Any:
    return abs(np.log10(np.where(values == 0, 1, abs(values))))


def _shortfall(values: Any, enough: float) -> Any:
    """Returns by how many powers of ten each value is too small."""
    return np.log10(enough / np.clip(values, 1e-15, enough))


def _extended(run: Draws, more: int) -> Draws:
    return Draws(run.once, np.concatenate([run.cycles, *[run.cycles[-1:]] * more]))


def _varied(target: Target, run: Draws, random: np.random.Generator) -> Draws:
    """Returns variants of one run, of which the first is the run itself."""

    def some(chance: Any, *shape: int) -> Any:
        return (random.random((*shape, _VARIANTS)) < chance) & (np.arange(_VARIANTS) > 0)

    def shaken(values: Any, chance: float) -> Any:
        size = 10 ** random.uniform(-2, 0, _VARIANTS)
        step = random.normal(size=(*values.shape[:-1], _VARIANTS)) * size
        moves = some(chance * random.random(_VARIANTS), *values.shape[:-1])
        return np.clip(values + step * moves, 0, 1)

    once, (count, places, _) = shaken(run.once, 0.8), run.cycles.shape
    if not count:
        return Draws(once, np.zeros((0, places, _VARIANTS)))
    cycle = np.arange(count)[:, None]
    dropped = some(0.3) * random.geometric(min(1, 4 / count), _VARIANTS)
    source = cycle + (cycle >= random.integers(count, size=_VARIANTS)) * dropped
    cycles = run.cycles[np.minimum(source, count - 1), :, 0].transpose(0, 2, 1)
    cycles = np.where(some(0.5), shaken(cycles, 0.5), cycles)
    # One value for a place, over a span of cycles that is often the whole run.
    first, last = np.sort(random.integers(-count, 2 * count, (2, _VARIANTS)), axis=0)
    held = random.random((places, _VARIANTS))
    is_duration = np.array([each == DURATION for each in target.places], bool)[:, None]
    held = np.where(is_duration & some(0.7), 0.99, held)
    span = ((first <= cycle) & (cycle <= last) | some(0.3))[:, None]
    return Draws(once, np.where(span & some(0.3, places), held, cycles))
