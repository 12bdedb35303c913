"""One lane of highway-env, with a lead car that cruises, brakes hard, waits and drives on.

To fit the model, it takes one physics step for each decision, and holds a car that has braked to a
stop. Each episode starts in a state that the invariant allows.
"""

from typing import Any

import gymnasium
import numpy as np
from highway_env.envs.common.action import action_factory
from highway_env.envs.common.observation import ObservationType
from highway_env.envs.highway_env import HighwayEnv
from highway_env.vehicle.kinematics import Vehicle

BRAKING, ACCELERATION, GAP = 5.0, 2.0, 2.0
FREQUENCY = 10
STEP = 1 / FREQUENCY
SECONDS = 20
_START_SPEEDS = (10, 25)
_TOP_SPEED = _START_SPEEDS[1] + ACCELERATION * SECONDS
_SIGHT = 1000.0  # more than the gap can grow to in an episode
_LEAD_BRAKING = 8.0
_LEAD_WAITS = 9.0  # seconds from when it begins to brake


def bumpers(env: gymnasium.Env) -> tuple[float, float]:
    """Returns the positions of our front and the lead car's rear."""
    car, lead = env.unwrapped.road.vehicles  # the simulator gives their centres
    return float(car.position[0] + car.LENGTH / 2), float(lead.position[0] - lead.LENGTH / 2)


class FollowingObservation(ObservationType):
    """The gap in m, our speed in m/s, and the lead car's speed in m/s."""

    def space(self) -> gymnasium.spaces.Box:
        highest = np.array([_SIGHT, _TOP_SPEED, _TOP_SPEED], np.float32)
        return gymnasium.spaces.Box(np.zeros(3, np.float32), highest)

    def observe(self) -> np.ndarray:
        front, rear = bumpers(self.env)
        car, lead = self.env.road.vehicles
        return np.array([max(rear - front, 0), car.speed, lead.speed], np.float32)


class BrakingLead(HighwayEnv):
    """An environment that rewards speed and ends in a crash. An action is an acceleration."""

    def __init__(self, render_mode: str | None = None) -> None:
        action = {
            "type": "ContinuousAction",
            "lateral": False,
            "acceleration_range": (-BRAKING, ACCELERATION),
            "speed_range": (-1000, 1000),  # or the simulator would limit the acceleration itself
        }
        config = {
            "action": action,
            "lanes_count": 1,
            "vehicles_count": 0,
            "duration": SECONDS,
            "right_lane_reward": 0,
            "reward_speed_range": [0, _START_SPEEDS[1]],
            "normalize_reward": False,  # or standing still would earn most of the reward
            # With unequal frequencies, a step would not be the model's.
            "simulation_frequency": FREQUENCY,
            "policy_frequency": FREQUENCY,
        }
        super().__init__(config, render_mode)

    def define_spaces(self) -> None:
        self.observation_type = FollowingObservation(self)
        self.action_type = action_factory(self, self.config["action"])
        if (
            self.action_space is None
        ):  # each reset calls this, and new spaces would lose their seeds
            self.observation_space = self.observation_type.space()
            self.action_space = self.action_type.space()

    def _create_vehicles(self) -> None:
        """Places the lead car so that ours can stop before where it now is."""
        speed, lead_speed = self.np_random.uniform(*_START_SPEEDS, 2)
        stopping = (speed + BRAKING * STEP / 2) ** 2 / (2 * BRAKING)
        ahead = Vehicle.LENGTH + GAP + stopping + self.np_random.uniform(1, 30)
        self._brakes_at = self.np_random.uniform(1, 6)
        self.vehicle = Vehicle(self.road, [0.0, 0.0], speed=speed)
        self.road.vehicles += [self.vehicle, Vehicle(self.road, [ahead, 0.0], speed=lead_speed)]

    def _simulate(self, action: np.ndarray) -> None:
        since = self.steps * STEP - self._brakes_at
        acceleration = 0.0 if since < 0 else -_LEAD_BRAKING if since < _LEAD_WAITS else 1.0
        self.road.vehicles[1].act({"acceleration": acceleration, "steering": 0.0})
        super()._simulate(np.asarray(action, np.float64))
        for vehicle in self.road.vehicles:  # the simulator would let a braking car reverse
            vehicle.speed = max(vehicle.speed, 0.0)

    def _is_truncated(self) -> bool:
        return self.steps >= SECONDS * FREQUENCY

    def _info(self, obs: np.ndarray, action: np.ndarray | None = None) -> dict[str, Any]:
        return {"speed": float(self.vehicle.speed), "crashed": bool(self.vehicle.crashed)}


gymnasium.register("BrakingLead-v0", entry_point="braking_lead:BrakingLead")
