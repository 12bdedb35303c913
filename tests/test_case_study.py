import json
import os
import re
import shutil
import subprocess
from contextlib import closing
from fractions import Fraction
from pathlib import Path

import pytest

from kyx_driver.archives.claim import read_claim
from kyx_driver.base.worker import WorkerGroup
from kyx_driver.control.simulation.scenario import load_scenario
from kyx_driver.dl.execution.evaluation import holds
from kyx_driver.proving.keymaerax.home import warm_home
from kyx_driver.proving.keymaerax.setup.java import find_java
from kyx_driver.proving.keymaerax.setup.toolchain import Arithmetic, find_toolchain
from tests.support import BACKENDS, edit, kyx, rendered, results, verdicts, write

MODELS = [f"model{n}" for n in range(1, 6)]
PROVED = [
    *MODELS,
    *("comparison", "flexible-braking", "wrong-msd-exact-sampling", "assessment-static"),
    *("assessment-braking-lead", "brake-threat-number", "tracking-error", "actuation-delay"),
    *("late-braking", "steer-and-brake", "lane-merge", "rss-response-time", "sensor-error"),
    *("euler-steps", "time-gap"),
]
REFUTED = [
    *("wrong-msd", "model5-as-printed", "assessment-as-printed", "actuation-delay-ignored"),
    *("late-braking-fixed-obstacle", "steer-and-brake-straightening", "rss-late-response"),
    *("lane-merge-no-response-time", "sensor-error-thin-margin", "euler-steps-no-margin"),
]
OUTCOMES = dict.fromkeys(PROVED, "proved") | dict.fromkeys(REFUTED, "refuted")
# A written tactic, a found one, a written run and a found one.
EACH_KIND = ["model3", "assessment-static", "wrong-msd", "late-braking-fixed-obstacle"]
# The JVM's collector and its optimizing compiler would take a core from the other tests.
FRUGAL_JVM = [
    *("-XX:+UseSerialGC", "-XX:MaxInlineLevel=6", "-XX:FreqInlineSize=100"),
    *("-XX:Tier4InvocationThreshold=50000", "-XX:Tier4MinInvocationThreshold=6000"),
    *("-XX:Tier4CompileThreshold=150000", "-XX:+IgnoreUnrecognizedVMOptions"),
    "-XX:+UseTransparentHugePages",
]
prover = pytest.mark.prover
pytestmark = pytest.mark.usefixtures("case_study")


@pytest.mark.parametrize("backend", BACKENDS)
def test_every_variant_has_its_outcome(backend):
    """This is the one full recheck of `.ci/run`."""
    archives = {path: path.read_bytes() for path in Path("proofs").glob("*.kyx")}
    found = {each["name"]: each for each in results("--timeout", 300, "--backend", backend)}
    assert {name: each["verdict"] for name, each in found.items()} == OUTCOMES
    assert all(each["ok"] and not each["cached"] for each in found.values())
    assert [path for path, before in archives.items() if path.read_bytes() != before] == []
    assert kyx("render", "--check").returncode == 0
    for name, cycles in ("actuation-delay-ignored", 3), ("late-braking-fixed-obstacle", 2):
        assert found[name]["counterexample"]["steps"][-1]["cycle"] == cycles


@prover
def test_each_kind_of_proof_works_in_a_launched_prover():
    """All variants get a launched prover in the stock prover's test, where they share it."""
    found = verdicts(*EACH_KIND, "--timeout", 300, "--no-resident")
    assert found == {name: OUTCOMES[name] for name in EACH_KIND}


@pytest.mark.parametrize("backend", BACKENDS)
def test_model3_needs_its_case_split(backend):
    split = "(v + an*T >= 0 -> xc - x >= msd(v{{ vc }}, an, T))\n"
    split += "  & (v + an*T < 0 -> xc - x >= {{ stop_under_request }})"
    edit("templates/macros/metrics.j2", split, "xc - x >= msd(v{{ vc }}, an, T)")
    done = kyx("model3", "--backend", backend)
    assert done.returncode == 1
    assert "model3: refuted" in done.stdout


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("replacement", ["    invariant: auto\n", ""], ids=["auto", "bare"])
def test_the_invariants_can_be_found(backend, replacement):
    manifest = Path("models/manifest.yaml")
    write(manifest, re.sub(r"    invariant: .*\n", replacement, manifest.read_text()))
    *models, crash = results(*MODELS, "late-braking-fixed-obstacle", "--backend", backend)
    assert [each["verdict"] for each in models] == ["proved"] * 5
    assert all("aMinS" in each["invariant"] for each in models)
    assert (crash["verdict"], crash["invariant"]) == ("refuted", None)


def test_the_audit():
    done = kyx("audit", *MODELS, "late-braking", "--json", "-")
    *models, late = json.loads(done.stdout)["results"]
    for model in models:
        others = [c for c in model["checks"] if c["kind"] != "unused-assumption"]
        assert others and [(model["name"], c) for c in others if c["status"] != "passed"] == []
    assert [f["kind"] for f in late["findings"] if not f["note"]] == ["exploits-environment"]
    assert done.returncode == 0


@pytest.mark.parametrize("backend", BACKENDS)
def test_comparing_rediscovers_theorem_6(backend):
    pairs = results("compare", "model1", "model3", "model5", "--backend", backend)
    assert [pair["relation"] for pair in pairs] == ["ordered", "incomparable", "ordered"]
    ways = [way for pair in pairs for way in pair["directions"]]
    assert [way["wider"] for way in ways if way["verdict"] == "proved"] == ["model3", "model3"]

    def accepts(name, state):
        ok = read_claim(rendered(name)[name].job.entry).read("ok(x, v, xc, an)")
        return holds(ok, {key: Fraction(number) for key, number in state.items()})

    for way in pairs[1]["directions"]:
        state = way["counterexample"]["parameters"]
        assert (accepts(way["narrower"], state), accepts(way["wider"], state)) == (True, False)


def test_a_run_is_found_among_many_symbols():
    edit("templates/three_cars.kyx.j2", "T) & rss(xf, vf, x, v, {{", "T) | rss(xf, vf, x, v, {{")
    assert verdicts("lane-merge") == {"lane-merge": "refuted"}


def test_steering_earns_its_keep():
    claim = read_claim(rendered("steer-and-brake")["steer-and-brake"].job.entry)
    start = load_scenario(Path("models/scenarios/steer-and-brake.yaml")).keys.start
    state = start | {"kn": start["k"]}
    assert holds(claim.read("ok(x, y, v, dx, dy, kn)"), state)
    assert not holds(claim.read("clear(x, y, msd(v, T)) | clear(x, y, msd0(v))"), state)
    assert "No violation" in kyx("simulate", "steer-and-brake").stdout
    assert "First violation" in kyx("simulate", "steer-and-brake-straightening").stdout


@pytest.mark.parametrize(
    ("variant", "var", "allowed"),
    [
        ("model1", "metric: conservative", "permissive, permissive_unsplit"),
        ("model1", "critical_velocity: false", "true, false"),
        ("model1", "intervention: full", "full, flexible"),
        ("model1", "assessment: none", "none, static"),
        ("steer-and-brake", "wheel: held", "held, straightened"),
    ],
)
def test_a_bad_value_gets_the_allowed_ones(variant, var, allowed):
    edit("models/manifest.yaml", var, f"{var}x")
    done = kyx(variant)
    assert done.returncode == 2 and done.stderr.count("models/manifest.yaml:") == 1
    assert allowed in done.stderr and f"did you mean `{var.split()[1]}`" in done.stderr
    assert allowed not in done.stdout


def test_parameters_can_be_swept():
    sweep = "  sweep: {extends: model1, matrix: {T: [0.1, 1e-7], aMinS: [5]}}\n\ncompare:"
    edit("models/manifest.yaml", "\ncompare:", sweep)
    assert list(verdicts("sweep").values()) == ["proved", "proved"]
    assert "& T = (1/10000000)" in Path("proofs/sweep-T=1e-7-aMinS=5.kyx").read_text()


@prover
@pytest.mark.parametrize(
    ("names", "suffix", "flags"),
    [(PROVED, "", []), (REFUTED, ": refutation", ["-tacticName", "Follow the run"])],
    ids=["proofs", "refutations"],
)
def test_a_stock_prover_accepts_the_archives_as_they_are(tmp_path_factory, names, suffix, flags):
    home, tools = tmp_path_factory.mktemp("home"), find_toolchain(Arithmetic())
    with closing(
        WorkerGroup()
    ) as workers:  # for the lemmas that each cold start would derive again
        shutil.copytree(
            warm_home(tools, workers, print).folder / "cache", home / ".keymaerax/cache"
        )
    write(home / ".keymaerax/keymaerax.conf", "AXIOM_DERIVE_TIMEOUT = 0\n")
    for name in OUTCOMES.keys() - names:
        Path("proofs", f"{name}.kyx").unlink()
    command = [find_java().executable, "-Xss20M", f"-Duser.home={home}", f"-Djava.io.tmpdir={home}"]
    command += FRUGAL_JVM
    command += ["-jar", tools.jar.path, *(["-launch"] if tools.jar.full else [])]
    command += ["-prove", "*.kyx", *flags, "-tool", "z3", "-z3path", tools.z3.path]
    env = os.environ | {"KEYMAERAX_HOME": str(home / ".keymaerax")}
    done = subprocess.run(
        [*command, "-timeout", "900"], cwd="proofs", env=env, capture_output=True, text=True
    )
    proved = re.findall(r"^PROVED (.*): tactic=", done.stdout, re.M)
    assert sorted(proved) == sorted(name + suffix for name in names)
