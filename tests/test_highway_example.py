import subprocess
import sys
from importlib import import_module

import numpy as np
import pytest

from tests.support import ROOT

gymnasium = pytest.importorskip("gymnasium", reason="the extra `highway` is not installed")
pytest.importorskip("highway_env", reason="the extra `highway` is not installed")
HIGHWAY = ROOT / "examples" / "highway"


def test_one_can_train_in_it(monkeypatch, tmp_path):
    command = [sys.executable, HIGHWAY / "run.py", "--episodes", "3", "--output", tmp_path]
    rows = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "| full throttle, bare | 3 | 3 |" in rows and rows.count("shielded | 0 | 0 |") == 2
    monkeypatch.syspath_prepend(HIGHWAY)
    shielded = import_module("shielded").Shielded

    def wrapped(env):
        flat = gymnasium.wrappers.FlattenObservation(env)
        return shielded(flat, tmp_path / "highway_following_shield.py")

    check_env = import_module("gymnasium.utils.env_checker").check_env
    check_env(gymnasium.make("BrakingLead-v0").unwrapped, skip_render_check=True)
    with pytest.warns(UserWarning, match="different from the unwrapped"):
        check_env(wrapped(gymnasium.make("BrakingLead-v0")), skip_render_check=True)
    for mode in ("sync", "async"):
        envs = gymnasium.make_vec("BrakingLead-v0", 2, mode, wrappers=[wrapped])
        first, _ = envs.reset(seed=1)
        steps = [envs.step(np.ones((2, 1), np.float32)) for _ in range(210)]
        envs.close()
        observations, rewards, crashed, truncated, infos = zip(*steps, strict=True)
        assert all(each in envs.observation_space for each in observations)
        assert observations[0][:, 1] == pytest.approx(first[:, 1] + 0.2)
        assert np.min(observations, axis=(0, 1))[0] >= 2 and np.ptp(rewards) > 0.1
        assert not np.any(crashed) and truncated[199].all()
        assert "overridden" in {status for info in infos for status in info.get("shield", ())}
