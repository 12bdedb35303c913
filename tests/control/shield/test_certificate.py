"""A program that is damaged on purpose must fail to prove."""

from dataclasses import replace

import pytest

from kyx_driver.archives.claim import read_claim
from kyx_driver.control.shield.certificate import obligations
from kyx_driver.control.shield.program import Check, RoundingDirection
from kyx_driver.dl import syntax as s
from kyx_driver.dl.parsing.parser import parse_term
from kyx_driver.dl.substitution import in_state
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.builtin.proof_search import prove
from kyx_driver.proving.verdicts import Verdict
from tests.control.shield.harness import design_of, shield_input
from tests.models import tank
from tests.support import job


def each_branch(change):
    def damaged(program):
        parts = ("accepting", "others", "fallback")
        return replace(program, **{n: tuple(map(change, getattr(program, n))) for n in parts})

    return damaged


def without_check(words):
    return each_branch(lambda b: replace(b, checks=tuple(c for c in b.checks if c.words != words)))


def without_output(name):
    return each_branch(
        lambda b: replace(b, outputs={n: term for n, term in b.outputs.items() if n != name})
    )


def confusing(name, other):
    def confused(check):
        return Check(check.words, in_state(check.formula, {name: s.Var(other)}))

    return each_branch(lambda b: replace(b, checks=tuple(map(confused, b.checks))))


def falling_back_on(term):
    def damaged(program):
        outputs = dict.fromkeys(program.outputs, parse_term(term))
        return replace(program, fallback=(replace(program.fallback[-1], outputs=outputs),))

    return damaged


def supervising_blindly(program):
    return replace(program, others=(replace(program.accepting[0], checks=()),))


rounding_up = each_branch(
    lambda b: replace(
        b, roundings=tuple(replace(e, direction=RoundingDirection.UP) for e in b.roundings)
    )
)
MODELS = {
    "tight": tank(ctrl="?level + request/3*T <= top; flow := request/3; ++ flow := 0;"),
    "limited plant": tank(plant="t := 0; {level' = flow, t' = 1 & t <= T & flow <= 9}"),
}
DAMAGES = {
    "the request's range is lost": ("request-by-choice", without_check("req = 0 | req = F")),
    "a decision is lost": ("second-decision", without_check("temp + flow*T <= hot")),
    "an inner guard is lost": ("nested-if", without_check("req <= 1")),
    "a chosen value is taken for the old one": ("pick-shadows-old", confusing("uNew", "u")),
    "an old value is taken for the request": ("old-value", confusing("before", "u")),
    "an output is dropped": ("output-dropped", without_output("vent")),
    "the only output is dropped": ("nested-if", without_output("flow")),
    "the fallback passes the request": ("nan-fallback", falling_back_on("req")),
    "the fallback loses its guard": ("two-sided", falling_back_on("0")),
    "the fallback blocks the plant": ("limited plant", falling_back_on("10")),
    "supervise checks nothing": ("nested-if", supervising_blindly),
    "an output is rounded the wrong way": ("tight", rounding_up),
}


@pytest.mark.parametrize("name", DAMAGES)
def test_a_damaged_program_does_not_prove(name):
    model, damage = DAMAGES[name]
    claim = job(MODELS[model]) if model in MODELS else shield_input(model)
    design = design_of(claim)

    def verdicts(program):
        formulas = (cycle.formula for cycle in obligations(program, design.world).values())
        stated = read_claim(claim.entry)
        return {prove(each, stated, Deadline(600), thorough=False).verdict for each in formulas}

    assert verdicts(design.program) == {Verdict.PROVED}
    assert Verdict.UNPROVED in verdicts(damage(design.program))
