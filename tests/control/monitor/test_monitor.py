import csv
import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st

from kyx_driver.base.diagnostics import KyxError
from kyx_driver.control.model.role_names import RoleNames
from kyx_driver.control.monitor.check_log import replay_log
from kyx_driver.control.monitor.columns import settings_from
from kyx_driver.control.monitor.conditions import Expectation, Expectations, Kind, expectations_of
from kyx_driver.dl.execution.evaluation import holds
from tests import strategies
from tests.models import tank
from tests.strategies import among, batch
from tests.support import entry, job, kyx, write

LOG = "time,level,request\n0.0,1.5,1\n0.5,,9\n1.0,2.25,1\n1.5,2.5,0\n2.0,1.5,0.5\n"


def replayed(text, model=None, comma=False, **terms):
    model = model or expectations_of(job(tank()), RoleNames())
    settings = settings_from(None, terms or {"top": "2", "T": "1"}, None, comma)
    return replay_log("e", model, write("log.csv", text), settings, lambda *_: None)


def counts(replay):
    return {e.expectation.words: (e.failed, e.checked) for e in replay.tallies if e.symbols}


def test_the_contract():
    write("tank.kyx", tank())
    write("log.csv", LOG)
    write("map.yaml", "version: 1\nset: {top: 9, T: 2*0.5}\n")
    done = kyx(
        "monitor", "tank.kyx", "log.csv", "--mapping", "map.yaml", "--set", "top=2", "--json", "-"
    )
    found = json.loads(done.stdout)
    assert (done.returncode, found["version"], found["rows"], found["skipped"]) == (1, 1, 5, 1)
    assert [(each["kind"], each["formula"], each["failed"]) for each in found["checks"]] == [
        ("assumption", "T > 0", 0),
        ("assumption", "0 <= request", 0),
        ("invariant", "level <= top", 2),
        ("guarantee", "level <= top", 2),
        ("controller", "level + request*T <= top", 3),
    ]
    invariant = found["checks"][2]
    assert invariant["first"] == {"line": 4, "time": "1.0", "by": 0.25}
    assert (invariant["worst"]["by"], invariant["spell_count"]) == (0.5, 1)
    assert found["not_made"] == [
        {"kind": "assumption", "formula": "t <= T", "reason": "it lacks `t`"}
    ]
    assert "not made: assumption t <= T" in done.stderr
    assert Path("build/tank-margins.png").read_bytes().startswith(b"\x89PNG")
    assert kyx("monitor", "tank.kyx", "log.csv", "--set", "top=3", "--set", "T=1").returncode == 0


@pytest.mark.parametrize(
    "text",
    [
        "Rig 7\nlevel,3\n\n" + LOG,
        "sep=;\n" + LOG.replace(",", ";").replace(".", ","),
        LOG.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        ("Füllstand\n" + LOG.replace("\n", "\r")).encode("cp1252"),
        "\ufeff" + LOG.replace(",", " | "),
        "# " + LOG.replace(",,", ",NA,").replace(",", "   ") + "# end\n\n",
        LOG.replace("request\n", "request\ns,l,l/s\n").replace("2.25", '"2.25"'),
        LOG.replace("1.0,", "time,level,request\n1.0,").replace("\n", ",\n"),
        LOG.replace("1.0,", "#DIV/0!,"),
        LOG.replace("1.5,1", "15e-1,+1").replace(",,", ",NaN,"),
    ],
    ids=range(10),
)
@pytest.mark.parametrize("block", [1, 8192])
def test_logs_as_people_save_them(text, block, monkeypatch):
    monkeypatch.setattr("kyx_driver.control.monitor.log._BLOCK_LINES", block)
    replay = replayed(text)
    assert (replay.rows, replay.skipped, counts(replay)) == (5, 1, counts(replayed(LOG)))


@pytest.mark.parametrize(
    ("text", "terms", "message"),
    [
        (LOG.replace("2.25", "high"), {}, "log.csv:4: `high` in column `level`"),
        (LOG.replace("2.25", "1e999"), {}, "log.csv:4: `1e999`"),
        (LOG.replace("2.25", "2_25"), {}, "log.csv:4: `2_25`"),
        (LOG.replace("2.25", "2,25"), {}, "log.csv:4: this row has 4 cells"),
        ("time;level\n0;1,5\n1;1.234\n", {}, "log.csv:3: `1.234`"),
        ('time,level\n0,"1,234"\n', {}, "log.csv:2: `1,234` in column `level` may be in thousands"),
        ("time level request\n0 1\n", {}, "log.csv:2: this row has 2 cells"),
        ('note,level\n"a\r\nb",1\nc,x\n', {}, "log.csv:4: `x`"),
        ("level,level\n1,2\n", {}, "two columns are named `level`"),
        ("time,level\n0,\n", {}, "no row below this header"),
        ("a,b\n1,2\n", {}, "no check can be made"),
        ("", {}, "found no header"),
        (LOG, {"top": "levle"}, "did you mean `level`"),
        (LOG, {"tpo": "2"}, "the model has no `tpo`"),
        (LOG, {"top": "sin(level)"}, "cannot compute"),
        (LOG, {"top": "level +"}, "is no term"),
    ],
)
@pytest.mark.parametrize("block", [1, 8192])
def test_mistakes(text, terms, message, block, monkeypatch):
    monkeypatch.setattr("kyx_driver.control.monitor.log._BLOCK_LINES", block)
    with pytest.raises(KyxError) as error:
        replayed(text, **terms)
    assert message in str(error.value)


def test_terms_over_columns_with_any_name():
    text = "t,Level (cm),tank.max_m\n100,150,2\n101,250,2\n"
    replay = replayed(text, level='"Level (cm)"*1e-2', top="min(tank.max_m, 9)", T="1")
    assert counts(replay) == {"level <= top": (1, 2)}  # and `t` is not the model's clock


def test_what_the_model_works_out_needs_no_column_but_what_it_remembers_does():
    body = "was := h; top := 2*cap; {?h < top; f := 1; ++ f := 0;} {h' = f}"
    problem = f"true -> [{{{body}}}*@invariant(true)](h <= top & h >= was)"
    model = expectations_of(job(entry(problem)), RoleNames())
    assert set(model.derived) == {"top"}


def test_a_long_log_is_counted_across_its_blocks():
    levels = [3 if 4000 <= n < 9000 or n % 700 == 0 else 1 for n in range(20_000)]
    replay = replayed("level\n" + "\n".join(map(str, levels)))
    tally = replay.tallies[-1]
    spells = sum(now > before for before, now in zip([1, *levels], levels, strict=False))
    assert (tally.failed, tally.spell_count) == (levels.count(3), spells)
    assert (4002, 9001) in [(first.line, last.line) for first, last in tally.spells]
    assert np.nanmin(tally.margins.lows) == -1 and tally.margins.stride == 16


def test_each_row_is_decided_as_exact_arithmetic_on_its_digits_decides_it():
    formulas = batch(strategies.plain(2, "+-*/"), 60)
    rows = batch(st.tuples(*[among(["0", "0.1", "0.2", "0.3", "-0.1", "1", "0.5"])] * 3), 150)
    items = [Expectation(Kind.GUARANTEE, "", each) for each in formulas]
    text = "x,y,w\n" + "\n".join(map(",".join, rows))
    replay = replayed(text, Expectations(items, set("xyz"), {}, set()), z="w")
    for formula, tally in zip(formulas, replay.tallies, strict=True):
        truths = [holds(formula, dict(zip("xyz", map(Fraction, e), strict=True))) for e in rows]
        assert (tally.failed, tally.undefined) == (truths.count(False), truths.count(None))


def test_a_log_of_cars_with_a_preamble_and_gaps(case_study):
    lines = ["Date,1,1,2020", "Vehicle_order,A,B,C", "Number_of_vehicles,3", "ACC,1", "Setting,S"]
    lines.append("Time,Speed2,Speed3,IVS2")
    for n in range(900):
        speed = "" if n % 47 == 3 else f"{10 + n % 150 / 10:.1f}"
        gap = "" if n % 101 == 7 else f"{20 + n % 230 / 8:.3f}"
        lines.append(f"{n / 10:.1f},15,{speed},{gap}")
    path = write("platoon.csv", "\n".join(lines) + "\n")
    rows = list(csv.DictReader(path.read_text().splitlines()[5:]))
    whole = [each for each in rows if each["Speed3"] and each["IVS2"]]
    close = sum(Fraction(e["IVS2"]) < Fraction(e["Speed3"]) ** 2 / 10 for e in whole)
    terms = ("x=0", "v=Speed3", "xc=IVS2", "aMinS=5")
    found = json.loads(
        kyx("monitor", "model1", path, *(f"--set={e}" for e in terms), "--json", "-").stdout
    )
    (invariant,) = [each for each in found["checks"] if each["kind"] == "invariant"]
    assert (found["rows"], found["skipped"], invariant["failed"]) == (900, 900 - len(whole), close)
    assert 0 < close < len(whole) < 900
