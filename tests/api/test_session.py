"""A session gives what the command line gives, on provers that stay."""

import json
from dataclasses import fields, is_dataclass
from pathlib import Path

import pytest

import kyx_driver
from kyx_driver import KyxError, ProverUnavailableError, Session
from kyx_driver.proving.running.options import Listener, Options
from kyx_driver.proving.running.warm_pool import WarmPool
from kyx_driver.proving.verdicts import Backend
from tests.support import ROOT, edit, entry, kyx, processes_of_this_test, project, results, write

HEATER = entry(
    "T > 0 & level <= top -> [{"
    "if (level + %s <= top) {flow := 1;} else {flow := 0;} "
    "t := 0; {level' = flow, t' = 1 & t <= T}}*@invariant(level <= top)]level <= top",
    "Definitions Real T, top; End. ProgramVariables Real level, flow, t; End.",
    name="tank",
)


@pytest.fixture
def session():
    with Session() as opened:
        yield opened


def pids():
    return {each.pid for each in processes_of_this_test()}


def test_it_reads_the_files_anew_with_the_same_workers():
    project()
    with Session(".") as session:
        assert [each.verdict for each in session.check(jobs=1)] == ["proved", "refuted"]
        workers = pids()
        edit("models/manifest.yaml", "step: 1", "step: -2")
        assert [each.verdict for each in session.check("up")] == ["refuted"]
        assert workers and workers <= pids()
    assert not pids()


@pytest.mark.prover
def test_one_prover_serves_checks_and_tactics(session):
    def provers():
        return {each.ppid() for each in processes_of_this_test() if "kyx-" in each.cwd()}

    write("e.kyx", entry("x^2 >= 0", tactic="QE"))
    (checked,) = session.check("e.kyx", jobs=1)
    first = provers()
    (found,) = session.tactic("e.kyx", cache=False)
    assert (checked.backend, checked.verdict, found.tactic) == ("keymaerax", "proved", "QE")
    assert provers() == first != set()


def test_another_jar_gets_other_provers():
    def pool(jar):
        identities = {Backend.KEYMAERAX: [jar]} if jar else {Backend.BUILTIN: []}
        return warm.get(Options(), identities, Listener())

    warm = WarmPool()
    first = pool(None)
    assert [pool(each) is first for each in ("old", None, "old", "new")] == [True] * 3 + [False]
    warm.close()


def test_it_goes_on_after_an_error(session):
    write("e.kyx", entry("true"))
    with pytest.raises(ProverUnavailableError):
        session.check("e.kyx", backend="keymaerax")
    with pytest.raises(KyxError, match="cannot read it"):
        session.check("missing.kyx")
    with pytest.raises(KyxError, match="not `controller`"):
        session.audit("e.kyx", roles={"controller": "c"})
    assert session.check("e.kyx")[0].ok


def test_the_analyses_agree_with_the_command_line(session):
    write("tank.kyx", HEATER % "T")
    write("wary.kyx", (HEATER % "2*T").replace('"tank"', '"wary"'))
    write("vacuous.kyx", entry("x > 1 & x < 0 -> [x := 1;]x = 0"))
    (audit,), (printed,) = session.audit("vacuous.kyx"), results("audit", "vacuous.kyx")
    assert [(e.kind, e.message) for e in audit.findings] == [
        (e["kind"], e["message"]) for e in printed["findings"]
    ]
    assert not audit.ok and "blocked" in audit.unchecked
    (order,) = session.compare("wary.kyx", "tank.kyx")
    assert (order.names, order.relation, order.wider) == (("wary", "tank"), "ordered", "tank")
    (mutated,), (printed,) = session.mutate("tank.kyx"), results("mutate", "tank.kyx")
    assert [(e.change, e.outcome, e.place) for e in mutated.mutants] == [
        (e["change"], e["outcome"], e["place"]) for e in printed["mutants"]
    ]
    assert "killed" in {each.outcome for each in mutated.mutants}


def test_a_shield_and_a_log(session):
    write("tank.kyx", HEATER % "T")
    built = session.shield("tank.kyx", values={"T": 0.5})
    assert not list(Path().glob("**/tank_shield*"))
    kyx("shield", "tank.kyx", "--set", "T=0.5", "--output", "out")
    assert built.files == {path.name: path.read_text() for path in Path("out").iterdir()}
    write("log.csv", "level,flow\n1,1\n11,0\n")
    log = session.monitor("tank.kyx", "log.csv", values={"T": 1, "top": 10})
    flags = "--set", "T=1", "--set", "top=10", "--json", "-"
    printed = json.loads(kyx("monitor", "tank.kyx", "log.csv", *flags).stdout)
    assert (log.ok, log.rows) == (False, 2)
    assert [(e.kind, e.failed) for e in log.checks] == [
        (e["kind"], e["failed"]) for e in printed["checks"]
    ]


def test_a_simulation_and_a_figure(case_study, session):
    run = session.simulate("wrong-msd", counterexample=True)
    assert run.exact and 0 < run.violation <= run.times[-1]
    assert run.values["x"][-1] > run.values["xc"][-1]
    assert session.figures("regions", format="svg")["regions"].startswith(b"<?xml")


def test_rendering_and_the_report(session):
    project()
    assert session.render(check=True)[0] == "up: proofs/up.kyx is missing"
    assert session.render() == ["wrote proofs/up.kyx", "wrote proofs/down.kyx"]
    report = session.report()
    assert report.ok and "refuted" in report.html


def test_an_upgrade_writes_only_when_asked(session):
    old = "ProgramVariables. R x. End. Problem. x^2 >= 0 End."
    write("old.kyx", old)
    (result,) = session.upgrade("old.kyx")
    assert "Real x;" in result.text and result.changes and not result.problems
    assert Path("old.kyx").read_text() == old
    session.upgrade("old.kyx", in_place=True)
    assert Path("old.kyx").read_text() == result.text


def test_every_public_name_is_documented():
    manual = (ROOT / "docs/python-api.md").read_text()
    for name in kyx_driver.__all__:
        assert f"`{name}" in manual
        public = getattr(kyx_driver, name)
        if is_dataclass(public) and name != "Result":
            (row,) = (line for line in manual.splitlines() if line.startswith(f"| `{name}` |"))
            assert [each.name for each in fields(public) if f"`{each.name}`" not in row] == []
    methods = (name for name in vars(Session) if not name.startswith("_"))
    assert [name for name in methods if f"`{name}(" not in manual] == []
