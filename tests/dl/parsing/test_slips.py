"""A slip gets advice, and whoever follows that advice gets what they meant."""

import re
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kyx_driver.archives.claim import error_for_prover, read_problem
from kyx_driver.base.diagnostics import KyxError
from kyx_driver.base.yaml_document import read_document
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.proving.builtin.checker import check
from tests.support import COUNTERS, ROOT, claim_in, entry, job, kyx, project, write

INPUTS = ROOT / "tests/inputs/messages"
DECLARED = """Definitions import kyx.math.{abs, min, max};
Real T, aMax; HP step ::= {x := x + v;}; End.
ProgramVariables Real x, v, a, xRate, x_0, carV; End."""
REWRITING = re.compile(r": (?:write `(?P<new>.*)` in place of|leave out) `(?P<old>.*)`$")


def slips(table):
    text = (INPUTS / "slips.txt").read_text("utf-8").split(f"== {table}\n")[1].split("\n\n")[0]
    escapes = {r"\n": "\n", r"\t": "\t", r"\u00a0": "\u00a0"}
    for line in text.splitlines():
        yield re.split(" ([~?]>) ", re.sub(r"\\(n|t|u00a0)", lambda e: escapes[e[0]], line))


def meaning(text):
    claim = claim_in(text)
    return claim.formula, read_problem(claim.entry).definitions


def yaml_data(text):
    write("m.yaml", text)
    try:
        return read_document(Path("m.yaml")).data
    except KyxError as error:
        raise ArchiveError(error.diagnostic.message, error.diagnostic.place.line) from None


def followed(text, error):
    """Returns the text after doing, near the error's place, just what its message says."""
    lines = text.split("\n")
    line_start = sum(len(line) + 1 for line in lines[: error.line - 1])
    if indent := re.search(r"indent it by (\d+)", error.message):
        return text[:line_start] + " " * int(indent[1]) + text[line_start:].lstrip(" ")
    advice = REWRITING.search(error.message)
    assert advice, f"no rewriting in: {error.message}"
    old = r"\s*".join(map(re.escape, advice["old"].replace(" ", "")))
    at = line_start + error.column - 1
    found = min(re.finditer(old, text), key=lambda m: max(m.start() - at, at - m.end() + 1))
    assert found.start() <= line_start + len(lines[error.line - 1]) and found.end() >= line_start
    return text[: found.start()] + (advice["new"] or "") + text[found.end() :]


def mended(text, read=meaning):
    for _ in range(4):
        try:
            read(text)
        except ArchiveError as error:
            text = followed(text, error)
    return text


TABLES = {
    "conditions": (lambda slip: entry(slip, DECLARED), meaning),
    "programs": (lambda slip: entry(f"[{slip}] x > 0", DECLARED), meaning),
    "definitions": (
        lambda slip: entry("x > 0", f"Definitions {slip} End. ProgramVariables Real x; End."),
        meaning,
    ),
    "variables": (lambda slip: entry("x > 0", f"ProgramVariables {slip} End."), meaning),
    "frames": (str, meaning),
    "manifests": (lambda slip: f"variants:\n  tank:\n    {slip}\n", yaml_data),
}


@pytest.mark.parametrize("table", TABLES)
def test_following_the_advice_gives_what_was_meant(table):
    placed, read = TABLES[table]
    wrong = []
    for slip, kind, meant in slips(table):
        try:
            if kind == "~>":
                assert read(text := mended(placed(slip), read)) == read(placed(meant)), text
            else:
                with pytest.raises(ArchiveError) as caught:
                    read(placed(slip))
                assert meant in caught.value.message, caught.value.message
        except (AssertionError, ArchiveError) as error:
            wrong.append(f"{slip!r}: {str(error).splitlines()[0]}")
    assert not wrong, "\n".join(wrong)


@pytest.mark.parametrize(
    ("name", "line", "new"),
    [
        ("power", 4, "T^2"),
        ("and", 9, "&"),
        ("not", 4, "!(temp + power*T > limit)"),
        ("while", 9, "{ctrl; plant;}*"),
        ("second-derivative", 5, "temp' = tempRate, tempRate' ="),
        ("ode-without-braces", 5, "{temp' = heat, t' = 1 & t <= T}"),
        ("semicolon", 4, "heat := power;"),
        ("sqrt", 4, "power^(1/2)"),
    ],
)
def test_a_heater_with_a_slip(name, line, new):
    text = (INPUTS / f"{name}.kyx").read_text().replace("Real temp,", "Real tempRate, temp,")
    with pytest.raises(ArchiveError) as caught:
        claim_in(text)
    assert (caught.value.line, REWRITING.search(caught.value.message)["new"]) == (line, new)
    assert claim_in(followed(text, caught.value))


def test_a_manifest_with_a_slip_of_indentation():
    with pytest.raises(
        KyxError, match=r"indent.yaml:5: .*indentation.*by 4 to stand beside `title`"
    ):
        read_document(INPUTS / "indent.yaml")


def test_the_advice_on_sqrt_leads_to_a_verdict():
    assert check(job(mended((INPUTS / "sqrt.kyx").read_text()))).verdict == "refuted"


@pytest.mark.parametrize(
    ("call", "problem"),
    [
        ("pi", "{1} -> pi > 3"),
        ("sin(x)", "{0} -> [{{{1}}}] s^2 + c^2 = 1"),
        ("exp(x)", "{0} & k = 0 -> [{{{1}}}] y = 1"),
        ("sign(x)", "[{0}] s*x >= 0"),
        ("log(x)", "[{0}] y <= high"),
        ("rand()", "[{0}] w <= 1"),
    ],
)
def test_the_advice_on_a_function_leads_to_a_proof(call, problem):
    with pytest.raises(ArchiveError) as caught:
        claim_in(entry(f"{call} > 0", DECLARED))
    _, *quoted = (each for each in caught.value.message.split("`")[1::2] if each != "Definitions")
    assert check(job(entry(problem.format(*quoted)))).verdict == "proved"


def test_a_condition_defined_with_equals_is_named_for_the_prover():
    text = entry("ok(1)", "Definitions Bool ok(Real y) = y > 0; End.")
    error = error_for_prover(job(text).entry)
    assert (error.line, error.column, "`<->` in place of `=`" in error.message) == (2, 29, True)
    assert error_for_prover(job(text.replace("=", "<->")).entry) is None


def test_advice_reaches_the_manifest_and_the_flags():
    power = "write `x^2` in place of `x**2`"
    project(COUNTERS.replace("x >= 0", "x**2 >= 0"))
    assert re.search(rf"manifest.yaml:4: .*{re.escape(power)}", kyx("render").stderr)
    project()
    write("log.csv", "gap_m\n1\n")
    said = kyx("monitor", "up", "log.csv", "--set", "x=gap_m**2").stderr
    assert power.replace("x", "gap_m") in said
    assert "with no unit" in kyx("shield", "up", "--set", "T=0.1s").stderr


_PIECES = [piece for table in TABLES for slip, *_ in slips(table) for piece in slip.split()]


@settings(max_examples=30)
@given(st.lists(st.sampled_from(_PIECES), min_size=1, max_size=8).map(" ".join))
def test_any_jumble_of_slips_is_read_or_is_an_error(text):
    for placed, read in TABLES.values():
        with suppress(ArchiveError, UnsupportedError):
            read(placed(text))


def test_what_is_written_well_is_not_named_as_a_slip():
    definitions = "Definitions Real k = 2;  % cooling\n HP env ::= { x := k; }; End."
    with pytest.raises(ArchiveError) as caught:
        meaning(entry("k > 0", f"{definitions} ProgramVariables Real x; End."))
    assert caught.value.message == (
        "comments are written /* like this */: write `/* cooling */` in place of `% cooling`"
    )
