"""A disturbance that can end the evolution is not worst at the end of its range."""

from kyx_driver.archives.excerpt import Excerpt
from kyx_driver.archives.reader import read_archive
from kyx_driver.control.model.role_names import RoleNames
from kyx_driver.control.synthesis.algebra.conditions import ALWAYS
from kyx_driver.control.synthesis.algebra.space import Space
from kyx_driver.control.synthesis.envelopes import EnvelopeSearch
from kyx_driver.control.synthesis.guards import Guards
from kyx_driver.control.synthesis.preconditions import Preconditions, symbols_for
from kyx_driver.control.synthesis.reading.sampled_loop import sampled_loop
from kyx_driver.control.synthesis.writing.hints import hints_for
from kyx_driver.dl.parsing.parser import parse_formula
from kyx_driver.dl.printer import show
from kyx_driver.proving.budgets import Deadline
from tests.support import entry

FOLLOWING = """v = 0 & vl >= 0 & x <= xl -> [{
  {a := 1; ++ a := -2;}^@ al := *; ?-2 <= al & al <= 1;
  t := 0; {x' = v, v' = a, xl' = vl, vl' = al, t' = 1 & t <= 1 & v >= 0 & vl >= 0}
}*] x <= xl"""


def test_a_follower_gets_the_gap_for_a_lead_car_that_may_stop_within_the_cycle():
    deadline = Deadline.on_cpu(60)
    (own,) = read_archive(Excerpt.of(entry(FOLLOWING), "plant.kyx")).entries
    loop = sampled_loop(own, RoleNames(), deadline)
    space = Space(symbols_for(loop.cycle.formula), loop.parameters, deadline)
    guards = Guards(loop, Preconditions(space))
    invariant = parse_formula("x <= xl & xl - x >= (v^2 - vl^2)/4")
    envelope = EnvelopeSearch(guards).for_invariant(invariant)
    by_hand = parse_formula("xl - x >= v + 1/2 + ((v + 1)^2 - vl^2)/4")
    assert envelope.guards == (space.condition(by_hand), ALWAYS)
    ((for_the_time_left, stops_behind),) = hints_for(guards, envelope, invariant).values()
    assert "(1 - t)" in show(for_the_time_left) and show(stops_behind) in show(invariant)
