"""Settles what a model leaves open, as a scenario says."""

import random
from collections.abc import Iterator
from fractions import Fraction

from kyx_driver.archives.claim import Claim
from kyx_driver.base.diagnostics import did_you_mean
from kyx_driver.base.exact_numbers import parse_number
from kyx_driver.control.model.dataflow import picked
from kyx_driver.control.simulation.scenario import PolicyKeys, Scenario
from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.dl.execution.evaluation import State, value
from kyx_driver.dl.parsing.parser import parse_term
from kyx_driver.dl.positions import StepPosition
from kyx_driver.dl.symbols.expansion import expand

_DRAWS = 30  # a random value that fails a test is drawn again
_GRID = 1000


class Policies:
    """The source of a simulation's choices, durations and branches, with the scenario's seed."""

    def __init__(self, scenario: Scenario, claim: Claim) -> None:
        self._scenario = scenario
        self._claim = claim
        self._random = random.Random(scenario.keys.seed)
        self._terms: dict[str, s.Term] = {}
        chosen = picked(claim.formula)
        if unknown := scenario.keys.choices.keys() - chosen:
            name = min(unknown)
            message = f"the model has no `{name} := *`{did_you_mean(name, chosen)}"
            raise scenario.document.place("choices", name).error(message)
        if missing := chosen - scenario.keys.choices.keys():
            name = min(missing)
            raise scenario.document.place("choices").error(f"`choices` has no policy for `{name}`")

    def values(self, name: str, state: State) -> Iterator[Fraction]:
        """Yields the values to try for `name := *`: one, or several draws of a random policy."""
        policy = self._scenario.keys.choices[name]
        for _ in range(_DRAWS if policy.random else 1):
            yield self._draw(policy, state, "choices", name)

    def duration(self, state: State) -> Fraction | None:
        """Returns how long the next ODE should run, or None for as long as its domain allows."""
        if (policy := self._scenario.keys.duration) is None:
            return None
        if (drawn := self._draw(policy, state, "duration")) < 0:
            raise self._scenario.document.place("duration").error(
                f"the duration {drawn} is negative"
            )
        return drawn

    def in_order(self, sides: list[StepPosition]) -> list[StepPosition]:
        """Returns the branches in the order to try them. The first that can run is taken."""
        if self._scenario.keys.branches == "random":
            return self._random.sample(sides, len(sides))
        return sides if self._scenario.keys.branches == "first" else sides[::-1]

    def _draw(self, policy: PolicyKeys, state: State, *key: str) -> Fraction:
        place = self._scenario.document.place(*key)
        try:
            if policy.random is None:
                return self._value(policy.value or "", state)
            low, high = (self._value(bound, state) for bound in policy.random)
        except ArchiveError as error:
            raise place.error(error.message) from None
        except UnsupportedError as error:
            raise place.error(f"cannot compute with {error}") from None
        except ZeroDivisionError as error:
            raise place.error(f"`{error}` divides by zero") from None
        except KeyError as error:
            raise place.error(
                f"`{error.args[0]}` has no value yet; give it one in `start`"
            ) from None
        return low + (high - low) * Fraction(self._random.randint(0, _GRID), _GRID)

    def _value(self, text: str, state: State) -> Fraction:
        if (number := parse_number(text)) is not None:
            return number
        if text not in self._terms:
            self._terms[text] = expand(self._claim.problem, parse_term(text))
        return value(self._terms[text], state)
