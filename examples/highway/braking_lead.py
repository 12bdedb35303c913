"""One lane of highway-env, with a lead car that cruises, brakes hard, waits and drives on."""

from typing import Any

import numpy as np
from highway_env.envs.highway_env import HighwayEnv
from highway_env.vehicle.kinematics import Vehicle

BRAKING, ACCELERATION, GAP = 5.0, 2.0, 2.0
FREQUENCY = 10
STEP = 1 / FREQUENCY
SECONDS = 20
_LEAD_BRAKING = 8.0
_LEAD_WAITS = 9.0  # seconds from when it begins to brake


class BrakingLead(HighwayEnv):
    def __init__(self) -> None:
        action = {
            "type": "ContinuousAction",
            "lateral": False,
            "acceleration_range": (-BRAKING, ACCELERATION),
            "speed_range": (-1000, 1000),  # or the simulator would limit the acceleration itself
        }
        super().__init__({
            "action": action,
            "observation": {"type": "AttributesObservation", "attributes": ["time"]},
            "lanes_count": 1,
            "vehicles_count": 0,
            "duration": SECONDS,
            # With unequal frequencies, a step would not be the model's.
            "simulation_frequency": FREQUENCY,
            "policy_frequency": FREQUENCY,
        })  # fmt: skip

    def _create_vehicles(self) -> None:
        """The gap lets our car stop before where the lead car now is, as the model assumes."""
        speed, lead_speed = self.np_random.uniform(10, 25, 2)
        stopping = (speed + BRAKING * STEP / 2) ** 2 / (2 * BRAKING)
        ahead = Vehicle.LENGTH + GAP + stopping + self.np_random.uniform(1, 30)
        self._brakes_at = self.np_random.uniform(1, 6)
        self.vehicle = Vehicle(self.road, [0.0, 0.0], speed=speed)
        self.road.vehicles += [self.vehicle, Vehicle(self.road, [ahead, 0.0], speed=lead_speed)]

    def step(self, action: np.ndarray) -> tuple[Any, ...]:
        since = self.time - self._brakes_at
        acceleration = 0.0 if since < 0 else -_LEAD_BRAKING if since < _LEAD_WAITS else 1.0
        self.road.vehicles[1].act({"acceleration": acceleration, "steering": 0.0})
        result = super().step(action)
        for each in self.road.vehicles:  # the simulator would let a braking car reverse
            each.speed = max(each.speed, 0.0)
        return result
