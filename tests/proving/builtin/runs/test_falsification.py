"""Simulation finds short, round runs against false claims, and none against true ones."""

import math
import re
import subprocess
import sys
from pathlib import Path

import pytest

from kyx_driver.archives.claim import read_claim
from kyx_driver.dl.execution.counterexample import describe, witness_of
from kyx_driver.dl.execution.replay import replay
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.search.runs.effort import Effort
from kyx_driver.proving.builtin.search.runs.falsification import falsified
from tests.support import BACKENDS, ROOT, archive, claim_in, entry, kyx, results, write

FALSE = ROOT / "tests/proving/first_models/false.kyx"
MOST_CYCLES = {
    "buffer-tank": 6, "brake-chopper": 1, "pain-pump": 5, "cruise-hold": 3, "room-warm-up": 1,
    "buck-converter": 7, "lift-drive-lag": 4, "speed-limiter": 4, "radiant-furnace": 2,
    "cold-store": 3, "occlusion-alarm": 6, "lift-door": 16, "thermostat": 1, "drone": 2,
    "charger": 480, "train": 2,
}  # fmt: skip
COOLING = "temp = 20 -> [t := 0; {temp' = -0.1*(temp - 10), t' = 1 & t <= 5}] temp >= 18"
LEAK = "p = 5 -> [{t := 0; {p' = -0.04*p, t' = 1 & t <= 1}}*] p >= 3"


def searched(claim, effort=None):
    effort = effort or Effort()
    found = falsified(claim.runnable, Deadline(600), effort, thorough=False)
    return found or falsified(claim.runnable, Deadline(600), effort, thorough=True)


@pytest.mark.parametrize("name", MOST_CYCLES)
def test_a_first_model_with_a_mistake_has_a_short_and_round_run(name):
    claim = read_claim(archive(FALSE.read_text()).named[name][0])
    found = describe(searched(claim))
    witness = witness_of(found)
    assert found.steps[-1].cycle <= MOST_CYCLES[name]
    numbers = [*witness.start.values(), *(value for _, value in witness.picks)]
    assert all(10**4 % each.denominator == 0 for each in numbers)
    assert found.exact or describe(replay(claim.runnable, witness)) == found


@pytest.mark.parametrize("problem", [
    r"\forall x (x >= 1 -> [{x' = -x^3}] x >= 0.5)",
    "x >= 1 -> [{x' = x}] x >= 1 & [{x' = -x^3}] x >= 0.5",
    "x = 1 -> !<{x' = -x}> x < 0.5",
    "x = 1 -> [y := *; ?y > 1; {{x' = -x*y & x >= 0.2}}* x := x - 1;] x >= -0.5",
    "x = 0 -> [{{x := x + 1;}* {x' = x^2 & x <= 9}}*] x <= 5",
    "h = 1 -> [{t := 0; {h' = 1 - 0.3*h^0.5, t' = 1 & t <= 1}}*] h <= 2.2",
    # Only an optimiser finds this one.
    "x = 0 & y = 0 & 0 <= a & a <= 9 & 0 <= b & b <= 9 -> [t := 0; "
    "{x' = a - x, y' = b - y, t' = 1 & t <= 1} ?t = 1;] (x - 2.1)^2 + (y - 3.3)^2 >= 0.0009",
])  # fmt: skip
def test_claims_of_other_forms(problem):
    assert not searched(claim_in(entry(problem))).is_exact


@pytest.mark.parametrize("problem", [
    "x = 0 -> [{t := 0; {x' = 1 - x, t' = 1 & t <= 5}}*] x < 1",  # in floating point it gets there
    "x = 1 & y = 0 -> [{x' = -y, y' = x}] x^2 + y^2 = 1",
    "x = 0.3 -> [x := x - 0.1; x := x - 0.2;] x = 0",
])  # fmt: skip
def test_rounding_errors_refute_nothing(problem):
    claim, effort = claim_in(entry(problem)), Effort()
    assert falsified(claim.runnable, Deadline(600), effort, thorough=False) is None
    assert effort.summary.startswith("simulation found")


def test_an_undecided_claim_says_how_hard_the_simulation_looked():
    write("e.kyx", entry("x = 1 -> [{x := x + 1;}*@invariant(x >= -5)] x >= 0"))
    (found,) = results("e.kyx", "--backend", "builtin")
    assert found["verdict"] == "unproved"
    assert "simulation found no violation in " in found["detail"]


@pytest.mark.parametrize("backend", BACKENDS)
def test_an_enclosed_run_is_a_verdict(backend):
    problems = {
        "cooling": COOLING,
        "at once": "x = 1 -> [{x' = -x & x >= 1}] x < 1",
        "counter": "n = 2 & w > 0 -> [{n := n - 1; {w' = -w}}*] n > 0",
        "drag": "x = 0 & v = 0 & c = 2 -> [{x' = v, v' = 1 - v^2/c & v >= 0 & x <= 1}] v <= 0.5",
        "spring": "x = 1 & v = 0 -> [t := 0; {x' = v, v' = -x, t' = 1 & t <= 0.5}] x >= 0.9",
    }
    write("e.kyx", "".join(entry(text, name=name) for name, text in problems.items()))
    found = {e["name"]: e for e in results("e.kyx", "--backend", backend, "-j", "1")}
    assert {name: e["verdict"] for name, e in found.items()} == dict.fromkeys(problems, "refuted")
    run = found["cooling"]["counterexample"]
    low, high = run["steps"][-1]["bounds"]["temp"]
    assert run["exact"] is False
    assert float(low) <= float(run["steps"][-1]["values"]["temp"]) <= float(high) < 18


def test_a_long_run_is_abridged_marked_as_rounded_and_plotted():
    write("e.kyx", entry(LEAK))
    shown = kyx("e.kyx", "--backend", "builtin").stdout
    assert "cycles 3 to 9 are left out" in shown
    assert "p = ~2.9726, t = 1" in shown
    assert "A value with ~ is rounded" in shown
    done = kyx("simulate", "e.kyx", "--counterexample", "--backend", "builtin", "--plot", "e.svg")
    assert "approximately" in done.stdout
    assert "First violation at time 12.7706, in cycle 13" in done.stdout
    assert Path("e.svg").exists()


def test_a_run_is_plotted_across_a_kink_of_its_ode():
    plant = "t := 0; {v' = 1 - 0.1*v*abs(v), t' = 1 & t <= 1}"
    declared = "Definitions import kyx.math.abs; End. ProgramVariables Real v, t; End."
    write("e.kyx", entry(f"v = 0 -> [{{{plant}}}*] v <= 2.2", declared))
    done = kyx("simulate", "e.kyx", "--counterexample", "--backend", "builtin")
    time = float(re.search(r"First violation at time ([\d.]+)", done.stdout)[1])
    assert time == pytest.approx(math.atanh(2.2 / 10**0.5) * 10**0.5, abs=1e-3)


def test_a_claim_that_proves_at_once_imports_no_numerical_library():
    script = (
        "import sys; from tests.support import entry, job\n"
        "from kyx_driver.proving.builtin.checker import check\n"
        "found = check(job(entry('x = 1 -> [{x := x + 1;}*@invariant(x > 0)] x > 0')))\n"
        "print(found.verdict, 'scipy' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout == "proved False\n"
