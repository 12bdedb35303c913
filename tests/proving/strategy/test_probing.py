"""The forms in which a found tactic goes to the prover, with no JVM."""

from kyx_driver.dl.parsing.parser import parse_formula
from kyx_driver.proving.builtin.tactics.tree import Branches, Leaf, Tactic
from kyx_driver.proving.strategy.goal_reduction import mark_for
from kyx_driver.proving.strategy.tools import Tools
from kyx_driver.proving.strategy.try_tactic import try_found
from kyx_driver.proving.verdicts import Fact, Outcome, Verdict
from tests.proving.strategy.stand_ins import ScriptedProver, ScriptedSearch
from tests.support import entry, job

QE = Tactic((), Leaf())
BOTH = Tactic(("andR(1)",), Branches((QE, QE)))


def open_goals(*marks):
    """Returns what a probe leaves: for each leaf, a goal that says which option closed it."""
    goals = [(f"y > {leaf}", "{0}={0}".format(mark_for(leaf, n))) for leaf, n in enumerate(marks)]
    facts = tuple(tuple(Fact(text, parse_formula(text)) for text in goal) for goal in goals)
    return Outcome(Verdict.UNPROVED, goals=facts)


def forms(tactic, prover, **found):
    outcome = try_found(Tools(prover, ScriptedSearch(**found)), job(entry("x > 0")), tactic, False)
    return outcome, ["".join(each.split()) for each in prover.tactics]


def test_each_leaf_gets_its_first_closing_and_then_the_one_that_a_probe_saw_work():
    failed = Verdict.UNPROVED
    prover = ScriptedProver(failed, open_goals(0, 0), failed, open_goals(1, 0))
    outcome, tried = forms(BOTH, prover, closings=[["a1", "a2"], ["b1", "b2"]])
    assert tried[::2] == ["andR(1);<(QE,QE)", "andR(1);<(a1,b1)", "andR(1);<(a2,b1)"]
    assert prover.z3_seconds[-1] is None
    assert outcome.detail == "call 1"


def test_the_goals_of_a_leaf_under_doall_are_not_counted_as_branches():
    goals = [(f"y > {n}", "{0}={0}".format(mark_for(0, 0))) for n in range(2)]
    facts = tuple(tuple(Fact(text, parse_formula(text)) for text in goal) for goal in goals)
    prover = ScriptedProver(Verdict.UNPROVED, Outcome(Verdict.UNPROVED, goals=facts))
    split = Tactic(("unfold",), Branches((Tactic(("prop",), Leaf(many=True)),)))
    _, tried = forms(split, prover, closings=[["a"], ["b"]])
    assert tried[2] == "unfold;doall(prop;doall((a;done)|(b;done)))"


def test_a_false_goal_ends_the_probing():
    _, tried = forms(BOTH, ScriptedProver(Verdict.UNPROVED, open_goals(0, 0)), closings=None)
    assert len(tried) == 2


def test_a_prover_that_is_launched_gets_the_sturdier_form_and_no_probe():
    prover = ScriptedProver()
    prover.is_resident = False
    _, tried = forms(Tactic(("dW(1)",), Leaf()), prover)
    assert tried == ["dW(1);QE", "diffUnpackEvolDomain(1);dWplus(1);QE"]
