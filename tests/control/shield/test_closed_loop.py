"""A quick sample of the generated loops that `make bench` runs 500 of."""

from dataclasses import replace

import pytest

from benchmarks.shields.adversary import Adversary, Tally
from benchmarks.shields.closed_loop import CYCLES, Trial, certified, job_of
from benchmarks.shields.loops import generated
from benchmarks.shields.running import in_python
from kyx_driver.archives.claim import read_claim
from kyx_driver.control.shield.program import RoundingDirection


def test_no_shield_of_a_generated_loop_breaks_its_guarantee():
    trial = Trial()
    for seed in range(12):
        trial.add(seed)
    assert (trial.shielded, trial.flawed_refused, trial.refused) == (9, 3, {})
    for tally in trial.tallies.values():
        assert tally.violations == []
        assert min(tally.statuses["accepted"], tally.statuses["overridden"]) > 80


def violations(loop, program):
    tally, claim = Tally(), read_claim(job_of(loop).entry)
    Adversary(loop, claim, in_python(program), 0).play(3 * CYCLES, tally)
    return tally.violations


def without_the_guard(branch):
    return replace(branch, checks=branch.checks[:-1])


def rounding_up(branch):
    return replace(
        branch, roundings=(replace(branch.roundings[0], direction=RoundingDirection.UP),)
    )


@pytest.mark.parametrize(("seed", "damaged"), [(1, without_the_guard), (43, rounding_up)])
def test_the_adversary_finds_a_lost_check_and_an_error_in_the_last_bit(seed, damaged):
    loop = generated(seed)
    program = certified(job_of(loop))
    assert violations(loop, program) == []
    assert violations(loop, replace(program, accepting=tuple(map(damaged, program.accepting))))
