from fractions import Fraction

from hypothesis import example, given
from hypothesis import strategies as st

from kyx_driver.dl.execution.counterexample import Counterexample
from kyx_driver.reporting.counterexamples import counterexample_rows


def shown(value):
    run = Counterexample(parameters={}, start={"x": str(value)}, steps=[], broken="x < 0", picks=[])
    return counterexample_rows(run, 8)[0][2].removeprefix("x = ")


@given(
    st.fractions() | st.builds(Fraction, st.integers(), st.sampled_from([8, 200, 10**6, 10**30]))
)
@example(Fraction(10**400, 3))
def test_a_value_is_shown_exactly_and_never_at_greater_length(value):
    assert Fraction(shown(value)) == value and len(shown(value)) <= len(str(value))


def test_a_decimal_stands_for_a_fraction_only_where_it_is_shorter():
    values = [Fraction(402563, 10**6), Fraction(-621, 200), Fraction(1, 2), Fraction(1000, 3)]
    assert list(map(shown, values)) == ["0.402563", "-3.105", "1/2", "1000/3"]
