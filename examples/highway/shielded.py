"""A Gymnasium wrapper that puts the generated shield between a policy and highway-env.

To train a policy behind it, put this folder on Python's path, and wrap the environment
`BrakingLead-v0` in `Shielded(env, generate_shield(folder))`. An observation has the gap in m and
both speeds in m/s. An action is one number, from -1 for full braking to 1 for full throttle. The
reward grows with speed up to 0.4 at 25 m/s, and a crash takes 1 from it. `info` has the decision's
status under `shield`, and what was carried out under `action`.
"""

import runpy
import subprocess
import sys
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from braking_lead import ACCELERATION, BRAKING, GAP, STEP, bumpers


def generate_shield(folder: Path) -> Path:
    """Proves the model, writes its shield into the folder, and returns the Python file."""
    parameters = {"b": BRAKING, "A": ACCELERATION, "T": STEP, "d": GAP}
    model = Path(__file__).with_name("highway-following.kyx")
    command = [sys.executable, "-m", "kyx_driver", "shield", str(model), "--output", str(folder)]
    subprocess.run([*command, *(f"--set={n}={v}" for n, v in parameters.items())], check=True)
    return folder / "highway_following_shield.py"


class Shielded(gymnasium.Wrapper, gymnasium.utils.RecordConstructorArgs):
    """An environment whose actions pass the shield in a file that `generate_shield` has written.

    After a step, `info["shield"]` is the decision's status, and `info["action"]` what was done.
    It takes a path, because a vector environment must be able to make it anew in another process.
    """

    def __init__(self, env: gymnasium.Env, shield: Path | str) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self, shield=str(shield))
        gymnasium.Wrapper.__init__(self, env)
        self._decide = runpy.run_path(str(shield))["decide"]

    def step(self, action: np.ndarray) -> tuple[Any, ...]:
        simulator, action = self.unwrapped, np.array(action, np.float64)
        request = float(simulator.action_type.get_action(action)["acceleration"])
        x, xl = bumpers(self)
        decision = self._decide(x=x, v=float(simulator.vehicle.speed), xl=xl, an=request)
        if decision.status != "accepted":
            limits = simulator.action_type.acceleration_range
            action = np.array([np.interp(decision.outputs["aS"], limits, (-1, 1))])
        *result, info = self.env.step(action)
        return *result, info | {"shield": decision.status, "action": action}
