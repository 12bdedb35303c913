from hypothesis import given
from hypothesis import strategies as st

from kyx_driver.proving.builtin.tactics.tree import Leaf, Tactic
from kyx_driver.proving.builtin.tactics.wrapping import WIDTH, wrapped

AXIOMS = [
    'useAt("<> diamond", "1", 1.0)',
    'useAt("!! double negation", 1)',
    'useAt("| commute", 1)',
]
FORMULAS = st.lists(st.sampled_from(["x + v^2/(2*b) <= m", "v >= 0", "a = -b"]), min_size=1)
STEPS = st.one_of(
    st.sampled_from(AXIOMS),
    FORMULAS.map(lambda parts: f'dC("{" & ".join(parts)}", 1)'),
    FORMULAS.map(lambda parts: f'QE using "{" :: ".join(parts)} :: nil"'),
)


@given(st.lists(STEPS, min_size=1, max_size=12), st.integers(0, 30))
def test_lines_fit_and_only_blanks_change(steps, margin):
    tactic = " " * margin + "; ".join(steps)
    text = wrapped(tactic)
    assert text.split() == tactic.split()
    assert max(map(len, text.splitlines())) <= WIDTH
    assert [text.count(each) for each in AXIOMS] == [tactic.count(each) for each in AXIOMS]
    assert wrapped(text) == text


def test_a_found_tactic_is_wrapped_before_a_connective():
    invariant = " & ".join(f"level{n} <= limit{n}" for n in range(8))
    first, second = Tactic((f'loop("{invariant}", 1)',), Leaf()).text().splitlines()[:2]
    assert (first[-16:], second[:12]) == ("level4 <= limit4", "    & level5")


def test_a_term_without_blanks_stays_whole():
    term = "*".join(["speed"] * 30)
    assert wrapped(f'cut("{term} > 0")') == f'cut("{term}\n    > 0")'
