"""A Gymnasium wrapper that puts the generated shield between a policy and highway-env."""

from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np


def bumpers(env: gymnasium.Env) -> tuple[float, float]:
    """Our front and the lead car's rear. The simulator gives the cars' centres."""
    car, lead = env.unwrapped.road.vehicles
    return car.position[0] + car.LENGTH / 2, lead.position[0] - lead.LENGTH / 2


class Shielded(gymnasium.Wrapper):
    """`decide` is the shield's, with all parameters fixed. `info["shield"]` gets its decision."""

    def __init__(self, env: gymnasium.Env, decide: Callable[..., Any]) -> None:
        super().__init__(env)
        self._decide = decide

    def step(self, action: np.ndarray) -> tuple[Any, ...]:
        simulator = self.unwrapped
        request = simulator.action_type.get_action(action)["acceleration"]
        x, xl = bumpers(self)
        decision = self._decide(x=x, v=simulator.vehicle.speed, xl=xl, an=request)
        if decision.status != "accepted":
            limits = simulator.action_type.acceleration_range
            action = np.array([np.interp(decision.outputs["aS"], limits, (-1, 1))])
        *result, info = self.env.step(action)
        return *result, info | {"shield": decision}
