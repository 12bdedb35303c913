"""Guesses which facts a proof needs. Z3 is much faster without the others."""

from collections import Counter
from collections.abc import Sequence

from kyx_driver.dl import syntax as s
from kyx_driver.dl.tree import is_quantifier_free, variables


def likely_enough(facts: Sequence[s.Formula], failure: s.Formula) -> list[list[s.Formula]]:
    """Returns proper subsets of the facts, smallest first, each with the negated goal `failure`."""
    wanted = variables(failure)
    symbols = [(fact, variables(fact)) for fact in facts if is_quantifier_free(fact)]
    on_topic = [fact for fact, names in symbols if names <= wanted]
    connected = symbols
    while True:  # a symbol that stands in one fact only can mostly be chosen to make it true
        uses = Counter(name for _, names in connected for name in names)
        rest = [
            (fact, names)
            for fact, names in connected
            if all(name in wanted or uses[name] > 1 for name in names)
        ]
        if len(rest) == len(connected):
            break
        connected = rest
    subsets = {len(each): each for each in (on_topic, [fact for fact, _ in connected])}
    return [[*each, failure] for size, each in sorted(subsets.items()) if size < len(facts)]
