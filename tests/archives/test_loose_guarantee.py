import pytest
from hypothesis import given
from hypothesis import strategies as st

from kyx_driver.archives.loose_guarantee import loose_guarantee
from kyx_driver.dl.cycle import loop_of
from tests.support import archive, claim_in, entry, kyx, results, write

LOOP = "x = 5 -> [{t := 0; {x' = 1, t' = 1 & t <= 1}}*]"
ADVICE = (
    "only `x >= 0` is claimed after the program, and `x <= 10` is about the start; "
    "if all of it is the guarantee, write `(x >= 0 & x <= 10)`"
)
GUARANTEES = st.recursive(
    st.sampled_from(["x >= 0", "x*(x + 1) <= 10", "!(x = 3 | x = 4)", "true"]),
    lambda parts: st.one_of(
        parts.map("({})".format),
        st.tuples(parts, st.sampled_from(["&", "|", "->", "/* ] */ &\n"]), parts).map(" ".join),
    ),
    max_leaves=5,
)


def warning(problem):
    return loose_guarantee(archive(entry(problem)).entries[0])


@given(GUARANTEES, st.sampled_from(["{}", "({})"]))
def test_it_warns_just_where_the_parser_ends_the_guarantee_early(guarantee, frame):
    problem = frame.format(f"{LOOP} {guarantee}")
    found = warning(problem)
    assert (found is None) == (loop_of(claim_in(entry(problem)).formula) is not None)
    if found:
        mended = found.message.rpartition("write `")[2].rstrip("`")
        whole = claim_in(entry(f"{LOOP} ({guarantee})")).formula
        assert claim_in(entry(f"{LOOP} {mended}")).formula == whole


@pytest.mark.parametrize(
    "problem",
    [
        "x = 1 -> ([x := 2;] x > 0) & x = 1",
        "x = 1 -> [x := 2;] x > 0 & [x := 3;] x > 0",
        "x = 1 -> [x := 2;] x > 0 & <x := 3;> x > 0",
        "[x := 2;] x > 0 & y > 0 -> y > 0",
        "([x := 2;] x > 0 & y > 0) -> y > 0",
        "[x := y;] x > 0 & true <-> y > 0",
        "x > 0 & y > 0",
    ],
)
def test_other_claims_get_no_warning(problem):
    assert warning(problem) is None


def test_a_proof_says_what_it_leaves_out_and_every_command_warns():
    write("tank.kyx", entry(f"{LOOP} x >= 0 & x <= 10"))
    (result,) = results("tank.kyx")
    assert (result["verdict"], result["detail"]) == ("proved", ADVICE)
    for command in ("prove", "audit", "derive", "shield"):
        assert f"tank.kyx:3:64: {ADVICE}" in kyx(command, "tank.kyx").stderr
    write("tank.kyx", entry(f"{LOOP} (x >= 0 & x <= 10)"))
    done = kyx("tank.kyx")
    assert "refuted" in done.stdout and "is claimed" not in done.stdout + done.stderr
