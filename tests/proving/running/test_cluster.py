"""A real Dask scheduler and two worker processes, all on loopback."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import COUNTERS, HARD, entry, kyx, project, results, start, wait_for, write

distributed = pytest.importorskip("distributed")
LOOPBACK = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}


@pytest.fixture
def cluster(tmp_path_factory):
    with distributed.LocalCluster(n_workers=0, **LOOPBACK) as scheduler:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
        command += ["--nthreads=1", "--no-nanny", "--host=127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address=127.0.0.1:0"]
        workers = []
        for _ in range(2):  # each with a folder and a cache that the driver never sees
            own = tmp_path_factory.mktemp("worker")
            if (homes := Path(os.environ["KYX_CACHE_DIR"], "homes")).exists():
                (own / "homes").symlink_to(homes)
            env = os.environ | {"KYX_CACHE_DIR": str(own)}
            workers.append(subprocess.Popen(command, cwd=own, env=env, stderr=subprocess.DEVNULL))
        try:
            wait_for(lambda: len(scheduler.scheduler.workers) == 2)
            yield scheduler.scheduler_address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


@pytest.mark.parametrize(
    "backend", ["builtin", pytest.param("keymaerax", marks=pytest.mark.prover)]
)
def test_a_worker_killed_midway_loses_no_job(cluster, backend, monkeypatch):
    address, workers = cluster
    monkeypatch.delenv("KEYMAERAX_JAR", raising=False)  # only the workers have the prover
    write("hard.kyx", entry(HARD, tactic="QE"))
    slow = "".join(f"  slow{n}: {{archive: hard.kyx, timeout: 1}}\n" for n in range(3))
    project(f"{COUNTERS}  sweep: {{matrix: {{step: {list(range(12))}}}}}\n{slow}")
    driver = start("--scheduler", address, "--backend", backend, "--json", "out.json")
    assert any(line.startswith("[") for line in driver.stderr)
    workers[0].kill()
    assert "Traceback" not in driver.communicate()[1]
    found = json.loads(Path("out.json").read_text())["results"]
    expected = ["proved", "refuted", *["proved"] * 12, *["timeout"] * 3]
    assert [each["verdict"] for each in found] == expected
    assert Path("proofs/record.json").exists() == (backend == "keymaerax")


@pytest.mark.prover
def test_lemmas_travel_to_the_workers(cluster, monkeypatch):
    monkeypatch.delenv("KEYMAERAX_JAR")
    write("lib.kyx", entry("x^2 >= 0", tactic="QE", name="square", kind="Lemma"))
    uses = (entry("x^2 >= 0", tactic='useLemma("square", "prop")', name=n) for n in range(4))
    write("uses.kyx", "".join(uses))
    found = results("uses.kyx", "lib.kyx", "--scheduler", cluster[0], "--backend", "keymaerax")
    assert [each["verdict"] for each in found] == ["proved"] * 5


def test_offline_allows_loopback_only():
    from kyx_driver.proving.running.cluster import _is_loopback

    assert _is_loopback("tcp://127.0.0.1:8786")
    assert _is_loopback("localhost:8786")
    assert not _is_loopback("tcp://scheduler.invalid:8786")


def test_an_address_that_is_none():
    project()
    assert kyx("--scheduler", "nonsense://127.0.0.1:1").returncode == 3


def test_a_worker_that_lacks_the_prover_is_named(cluster):
    project()
    done = kyx("--scheduler", cluster[0], "--backend", "keymaerax")
    assert done.returncode == 3
    assert "on the worker tcp://127.0.0.1:" in done.stderr and "not installed" in done.stderr


def test_it_says_when_it_waits_for_workers():
    project()
    with distributed.LocalCluster(n_workers=0, **LOOPBACK) as scheduler:
        driver = start("--scheduler", scheduler.scheduler_address)
        assert "Waiting" in driver.stderr.readline()
        driver.kill()
        driver.communicate()
