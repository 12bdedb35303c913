import csv
import gzip
import json
from fractions import Fraction
from pathlib import Path

import pytest

from kyx_driver import Session
from tests.control.monitor.monitoring import LOG, TANK
from tests.support import ROOT, fault, kyx, launched, write

MODEL1 = f"{ROOT}/proofs/model1.kyx"
SETTINGS = ("--set=x=0", "--set=aMinS=5", "--set=aMaxN=2", "--set=T=0.1")


@pytest.fixture
def no_plot(monkeypatch):
    monkeypatch.setattr("kyx_driver.reporting.plots.Plotter.margins", lambda *_: b"")


def run(*args, target=MODEL1, settings=SETTINGS):
    done = kyx("monitor", target, *args, *settings, "--json", "-")
    return done, json.loads(done.stdout or "{}")


def failed(found, kind):
    return [check["failed"] for check in found["checks"] if check["kind"] == kind]


def test_the_contract():
    write("tank.kyx", TANK)
    write("log.csv", LOG)
    write("map.yaml", "version: 1\nset: {top: 9, T: 2*0.5}\n")
    done, found = run("log.csv", "--mapping=map.yaml", target="tank.kyx", settings=["--set=top=2"])
    assert (done.returncode, found["version"], found["rows"], found["skipped"]) == (1, 1, 5, 1)
    assert [(each["kind"], each["formula"], each["failed"]) for each in found["checks"]] == [
        ("assumption", "T > 0", 0),
        ("assumption", "0 <= request", 0),
        ("invariant", "level <= top", 2),
        ("guarantee", "level <= top", 2),
        ("controller", "level + request*T <= top", 3),
        ("timing", "time does not run backwards", 0),
        ("timing", "t <= T", 0),
    ]
    invariant = found["checks"][2]
    assert invariant["first"] == {"log": "log.csv", "line": 4, "time": "1.0", "by": 0.25}
    assert (invariant["worst"]["by"], invariant["spell_count"]) == (0.5, 1)
    assert [tuple(each.values()) for each in found["not_made"]] == [
        ("assumption", "t <= T", "it lacks `t`"),
        ("actuation", "the controller can give flow", "it lacks `flow`"),
        ("plant", "level moves as modelled", "it lacks `flow`"),
    ]
    assert "not made: assumption t <= T" in done.stderr
    assert Path("build/tank-margins.png").read_bytes().startswith(b"\x89PNG")


def test_a_log_of_cars_with_a_preamble_and_gaps(no_plot):
    lines = ["Date,1,1,2020", "Vehicle_order,A,B,C", "Number_of_vehicles,3", "ACC,1", "Setting,S"]
    lines.append("Time,Speed2,Speed3,IVS2")
    for n in range(900):
        speed = "" if n % 47 == 3 else f"{10 + n % 150 / 10:.1f}"
        gap = "" if n % 101 == 7 else f"{20 + n % 230 / 8:.3f}"
        lines.append(f"{n / 10:.1f},15,{speed},{gap}")
    write("platoon.csv", "\n".join(lines) + "\n")
    whole = [row for row in csv.DictReader(lines[5:]) if row["Speed3"] and row["IVS2"]]
    close = sum(Fraction(row["IVS2"]) < Fraction(row["Speed3"]) ** 2 / 10 for row in whole)
    _, found = run("platoon.csv", "--set=v=Speed3", "--set=xc=IVS2")
    assert (found["rows"], found["skipped"]) == (900, 900 - len(whole))
    assert failed(found, "invariant") == [close] and close > 0


def test_a_restart_drops_no_rows(no_plot):
    done, found = run(fault("logs/restart.csv"))
    assert (done.returncode, found["rows"], found["skipped"]) == (1, 9, 0)
    assert (failed(found, "invariant"), failed(found, "guarantee")) == ([3], [1])
    assert failed(found, "timing") == [0, 0]  # though 0.8 s lie between the two runs


def test_the_old_value_is_not_the_new_one(no_plot):
    settings = ("--set=F=4", "--set=T=1", "--set=cap=10")
    target = fault("logs/old-value.kyx")
    done, found = run(fault("logs/old-value.csv"), target=target, settings=settings)
    assert failed(found, "controller") == [1] and "WOULD STEP IN" in done.stderr


@pytest.mark.parametrize(("flags", "status"), [([], 0), (["--strict"], 1)])
def test_late_and_disobeyed(flags, status, no_plot):
    done, found = run(fault("logs/late-and-disobeyed.csv"), *flags)
    assert (done.returncode, failed(found, "actuation")) == (status, [3])
    timing = [(c["formula"], c["first"]["line"]) for c in found["checks"] if c["kind"] == "timing"]
    assert timing == [("time does not run backwards", 4), ("tau <= T", 3)]
    assert "not made: plant x moves as modelled: `x` is set to a number" in done.stderr


@pytest.mark.parametrize(
    ("name", "named"),
    [
        ("inf.csv", "line 2: `xc` is not a finite number (`inf`)"),
        ("cut-last-line.csv", "line 3: the last line is cut short"),
        ("thousands.csv", "line 2: `xc` has a thousands separator (`1,234.5`)"),
    ],
)
def test_the_rows_beside_a_damaged_one_are_checked(name, named, no_plot):
    done, found = run(fault(f"logs/{name}"))
    assert (done.returncode, found["rows"], found["checked"], found["skipped"]) == (1, 2, 1, 1)
    assert failed(found, "invariant") == [1] and f"skipped: {named}" in done.stderr


def test_a_column_in_capitals_is_no_pass():
    done, _ = run(fault("logs/case.csv"))
    assert done.returncode == 2 and "did you mean the column `XC`" in done.stderr


def test_a_column_may_be_named_by_a_number(no_plot):
    done, found = run(fault("logs/numeric-header.csv"))
    assert (done.returncode, found["rows"], failed(found, "invariant")) == (1, 1, [1])


def test_several_logs_with_gzip_and_standard_input():
    write("a.gz", gzip.compress(Path(fault("logs/restart.csv")).read_bytes()))
    piped = write("b.gz", gzip.compress(Path(fault("logs/inf.csv")).read_bytes()))
    logs = ("a.gz", "-", fault("logs/late-and-disobeyed.csv"))
    with piped.open("rb") as stdin:
        done = launched("monitor", MODEL1, *logs, *SETTINGS, "--json", "-", stdin=stdin)
    found = json.loads(done.stdout)
    assert [log["rows"] for log in found["logs"]] == [9, 2, 3]
    assert (failed(found, "invariant"), failed(found, "timing")) == ([4], [1, 1])
    assert "skipped: line 2 of -: `xc` is not a finite number" in done.stderr


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["--tolerance=vv=1"], "--tolerance vv: the model has no `vv`; did you mean `v`?"),
        (["--tolerance=v=-1"], "a tolerance is a number of at least 0"),
        (["inf.csv"], "inf.csv: this log is named twice"),
        (["none.csv"], "none.csv: cannot read it"),
    ],
)
def test_mistakes(args, message):
    done, _ = run(fault("logs/inf.csv"), *args)
    assert done.returncode == 2 and message in done.stderr


def test_a_session_takes_what_the_command_takes():
    write("tank.kyx", TANK)
    write("map.yaml", "set: {top: 9, T: 1}\ntolerance: {level: 0.01}\n")
    write("a.csv", "time,level,request,flow\n0,1,1,1\n1,2.1,1,1\n")
    write("b.csv", "time,level,request,flow\n0,,1,1\n0,1,1,1\n")
    with Session() as session:
        tight, wide = (
            session.monitor(
                "tank.kyx", "a.csv", "b.csv", mapping="map.yaml", tolerances=given, strict=True
            )
            for given in ({}, {"level": 0.1})
        )
    assert (tight.ok, wide.ok, wide.skipped_rows) == (False, True, ["b.csv:2: `level` is empty"])
