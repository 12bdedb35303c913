import math
from fractions import Fraction

import pytest

from kyx_driver.base.diagnostics import KyxError
from kyx_driver.control.model.control_model import ControlModel
from kyx_driver.control.model.role_names import RoleNames
from kyx_driver.control.simulation.scenario import load_scenario
from kyx_driver.control.simulation.simulator import simulate
from kyx_driver.proving.running.options import Listener
from tests.support import entry, job, kyx, write

THROW = "h = 0 & g > 0 -> [{v := *; ?v <= 9; t := 0; {h' = v, v' = -g, t' = 1 & t <= 2}}*]h < %s"
START = "start: {h: 0, g: 2}\ncycles: 3\n"


def run(problem, scenario):
    model = ControlModel(job(entry(problem)), RoleNames())
    return simulate(model, load_scenario(write("s.yaml", scenario)), Listener())


def test_a_violation_of_one_instant_between_samples_is_found():
    trajectory = run(THROW % "(49/100)", START + "choices: {v: 1.4}")
    assert trajectory.exact
    assert trajectory.violation.sample.time == Fraction(7, 10)
    assert trajectory.violation.between_samples
    assert run(THROW % "0.4901", START + "choices: {v: 1.4}").violation is None


def test_policies():
    def speeds(policy):
        samples = run(THROW % 99, f"{START}duration: 0\n{policy}").samples
        return list({each.cycle: each.state["v"] for each in samples[1:]}.values())

    assert speeds("choices: {v: g/4 + h}") == [Fraction(1, 2)] * 3
    seeded = speeds("seed: 1\nchoices: {v: {random: [0, 12]}}")
    assert seeded == speeds("seed: 1\nchoices: {v: {random: [0, 12]}}")
    assert seeded != speeds("seed: 2\nchoices: {v: {random: [0, 12]}}")
    assert all(0 <= each <= 9 for each in seeded)


def test_an_ode_without_a_polynomial_solution_is_approximated():
    trajectory = run("x = 1 -> [{{x' = -x}}*]x > 1/2", "start: {x: 1}\nduration: 0.5\n")
    assert not trajectory.exact
    assert float(trajectory.violation.sample.time) == pytest.approx(math.log(2), abs=1e-7)


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (
            "start:\n  h: 0\n  g: 0\nchoices: {v: 1}",
            ":3: the scenario breaks the model's assumption",
        ),
        (START + "choices: {v: 10}", "assumption `v <= 9` (with v = 10)"),
        ("start: {h: 0}\nchoices: {v: 1}", "no value for g"),
        (START + "choices: {v: -1e400}", "past 1e150"),
        (START + "choices: {}", "no policy for `v`"),
        (START + "choices: {v: 1, w: 1}", "s.yaml:3: the model has no `w := *`"),
        (START + "choices: {v: 1/h}", "divides by zero"),
        (START + "choices: {v: q}", "`q` has no value"),
        (START + "choices: {v: 1 +}", "s.yaml:3: the formula is not complete"),
        (START + "choices: {v: 1}\ncycels: 2", "did you mean `cycles`"),
    ],
)
def test_a_scenario_is_refused(scenario, message):
    with pytest.raises(KyxError) as caught:
        run(THROW % 99, scenario)
    assert message in str(caught.value)


def test_the_command_writes_csv_and_a_plot(case_study):
    done = kyx("simulate", "wrong-msd", "--plot", "w.svg")
    assert done.returncode == 0
    assert "First violation at time 3.38197, in cycle 2, between two samples" in done.stdout
    assert "position (m)" in (case_study / "w.svg").read_text()
    assert (case_study / "build/wrong-msd.csv").read_text().startswith("time,cycle,guarantee,")
    assert kyx("simulate", "wrong-msd", "--counterexample").returncode == 0
    assert (case_study / "build/wrong-msd.png").read_bytes().startswith(b"\x89PNG")
    assert kyx("simulate", "model2").returncode == 2
