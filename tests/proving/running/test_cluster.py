"""Real Dask clusters on loopback. A test that shares one leaves it as it found it."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from importlib import metadata
from pathlib import Path

import pytest

from kyx_driver.base.diagnostics import ProverUnavailableError
from kyx_driver.proving.running.options import Listener, Options
from kyx_driver.proving.running.runner import Runner
from tests import in_process
from tests.proving.running.clusters import Cluster, distributed
from tests.support import (
    COUNTERS,
    HARD,
    ROOT,
    entry,
    fake_jar,
    job,
    project,
    start,
    wait_for,
    write,
)

ENDLESS = job(entry(HARD), timeout=3600)
ONE_FOR_EACH_WORKER = [ENDLESS, job(entry(HARD, name="too"), timeout=3600)]
TLS = "DASK_DISTRIBUTED__COMM__TLS__"


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    """A test shortens the limit only for what will never answer, so a busy machine fails none."""
    monkeypatch.setenv("KYX_CLUSTER_SECONDS", "120")
    write("easy.kyx", entry("x^2 >= 0"))
    write("hard.kyx", entry(HARD, tactic="QE"))


@pytest.fixture(scope="module")
def without_kyx_driver(tmp_path_factory):
    """The environment in which an empty package hides ours."""
    folder = tmp_path_factory.mktemp("hiding")
    write(folder / "kyx_driver/__init__.py", "")
    return {"PYTHONPATH": str(folder)}


@pytest.fixture(scope="module")
def shared(tmp_path_factory, parse_tables, without_kyx_driver):
    """Its scheduler has only Dask."""
    with closing(Cluster(tmp_path_factory, parse_tables, **without_kyx_driver)) as cluster:
        cluster.add_worker()
        yield cluster


@pytest.fixture
def cluster(shared):
    """It has one worker with one thread, and no KeYmaera X."""
    yield shared
    wait_for(shared.is_idle)


@pytest.fixture(scope="module")
def empty(tmp_path_factory, parse_tables):
    with closing(Cluster(tmp_path_factory, parse_tables)) as cluster:
        yield cluster


def run(address, *args):
    return in_process.command(["--scheduler", address, "--no-cache", *(args or ["easy.kyx"])])


def refusal(address, *args):
    done = run(address, *args)
    assert done.returncode == 3, done.stdout + done.stderr
    return done.stderr


def runner_on(cluster):
    return Runner(Options(scheduler=cluster.address, cache=False), Listener())


def assert_a_killed_worker_loses_no_job(address, victim, backend):
    slow = "".join(f"  slow{n}: {{archive: hard.kyx, timeout: 1}}\n" for n in range(2))
    project(f"{COUNTERS}  sweep: {{matrix: {{step: {list(range(6))}}}}}\n{slow}")
    driver = start("--scheduler", address, "--backend", backend, "--json", "out.json")
    assert any(line.startswith("[") for line in driver.stderr)
    victim.kill()
    assert "Traceback" not in driver.communicate()[1]
    found = json.loads(Path("out.json").read_text())["results"]
    expected = ["proved", "refuted", *["proved"] * 6, *["timeout"] * 2]
    assert [each["verdict"] for each in found] == expected
    assert Path("proofs/record.json").exists() == (backend == "keymaerax")


def test_a_worker_killed_midway_loses_no_job(cluster):
    with cluster.extra_worker() as victim:
        assert_a_killed_worker_loses_no_job(cluster.address, victim, "builtin")


@pytest.mark.prover
def test_keymaerax_and_lemmas_on_workers_that_alone_have_it(empty, monkeypatch):
    jar = os.environ["KEYMAERAX_JAR"]
    monkeypatch.delenv("KEYMAERAX_JAR")
    write("lib.kyx", entry("x^2 >= 0", tactic="QE", name="square", kind="Lemma"))
    uses = (entry("x^2 >= 0", tactic='useLemma("square", "prop")', name=n) for n in range(4))
    write("uses.kyx", "".join(uses))
    tools = {"KEYMAERAX_JAR": jar, "JAVA_HOME": os.environ.get("JAVA_HOME", "")}
    with empty.extra_worker(**tools) as one, empty.extra_worker(**tools) as victim:
        for worker in (one, victim):
            (worker.folder / "homes").symlink_to(Path(os.environ["KYX_CACHE_DIR"], "homes"))
        done = run(empty.address, "uses.kyx", "lib.kyx", "--backend", "keymaerax", "--json", "-")
        assert [each["verdict"] for each in json.loads(done.stdout)["results"]] == ["proved"] * 5
        assert_a_killed_worker_loses_no_job(empty.address, victim, "keymaerax")


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_the_proofs_on_the_workers_end_with_the_driver(cluster, number, status):
    driver = start("hard.kyx", "--scheduler", cluster.address, "--timeout", 3600)
    cluster.workers[0].wait_for_a_proof()
    children = cluster.workers[0].process.children()
    driver.send_signal(number)
    assert "Traceback" not in driver.communicate()[1] and driver.returncode == status
    wait_for(lambda: not any(each.is_running() for each in children))
    assert run(cluster.address).returncode == 0  # its only thread is free again


def test_a_worker_does_not_remember_a_failed_start(cluster):
    folder = cluster.workers[0].folder
    assert "not installed" in refusal(cluster.address, "easy.kyx", "--backend", "keymaerax")
    try:
        (folder / "jar").mkdir()
        fake_jar(folder / "jar/keymaerax.jar")
        for cause in ("no memory", "no disk"):
            version = """case "$*" in *-version*) echo 'version "17"'; exit 0;; esac"""
            java = write(folder / "jdk/bin/java", f"#!/bin/sh\n{version}\necho {cause}; exit 1\n")
            java.chmod(0o755)
            said = refusal(cluster.address)
            assert f"on the worker {cluster.workers[0].address}" in said and cause in said
    finally:
        shutil.rmtree(folder / "jar")


def test_a_worker_with_other_code_is_refused_whenever_it_joins(cluster, tmp_path):
    package = shutil.copytree(ROOT / "kyx_driver", tmp_path / "other/kyx_driver")
    write(package / "patch.py", "")
    with runner_on(cluster) as runner:
        assert runner.identities
        with cluster.extra_worker(PYTHONPATH=str(package.parent)) as worker:
            with pytest.raises(ProverUnavailableError, match=f"{worker.address}: its kyx-driver"):
                runner.run_all(ONE_FOR_EACH_WORKER)
            assert f"the worker {worker.address} runs other code" in refusal(cluster.address)
            (package / "patch.py").unlink()
            assert "has changed since the worker started" in refusal(cluster.address)


def test_a_driver_with_other_code_is_refused(cluster, monkeypatch):
    monkeypatch.setattr("kyx_driver.proving.running.cluster.client.own_source_digest", lambda: "0")
    assert "runs other code of kyx-driver than this machine" in refusal(cluster.address)


def test_a_worker_without_kyx_driver_is_refused_whenever_it_joins(cluster, without_kyx_driver):
    with runner_on(cluster) as runner:
        assert runner.identities
        with cluster.extra_worker(**without_kyx_driver) as worker:
            with pytest.raises(ProverUnavailableError, match="may lack this kyx-driver"):
                runner.run_all(ONE_FOR_EACH_WORKER)
            assert f"the worker {worker.address} lacks this kyx-driver" in refusal(cluster.address)


def test_other_versions_of_dask_are_refused(cluster, tmp_path_factory, parse_tables, tmp_path):
    write("old/dask-2020.1.0.dist-info/METADATA", "Name: dask\nVersion: 2020.1.0\n")
    old = {"PYTHONPATH": os.pathsep.join(map(str, [tmp_path / "old", ROOT]))}
    with closing(Cluster(tmp_path_factory, parse_tables, **old)) as other:
        said = refusal(other.address)
        assert f"the scheduler {other.address} has Python" in said
        assert "dask 2020.1.0" in said and f"dask {metadata.version('dask')}" in said
    with cluster.extra_worker(**old) as worker:
        assert f"the worker {worker.address} has Python" in refusal(cluster.address)


def test_an_adaptive_cluster_scales_up_from_zero():
    where = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    kind = {"n_workers": 0, "threads_per_worker": 1, "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(**where, **kind) as adaptive:
        adaptive.adapt(minimum=0, maximum=1, interval="100ms")
        assert run(adaptive.scheduler_address).returncode == 0


def test_it_says_when_it_waits_for_workers_and_when_it_gives_up(empty, monkeypatch):
    limits = iter([120])
    patched = "kyx_driver.proving.running.cluster.client.cluster_seconds"
    monkeypatch.setattr(patched, lambda: next(limits, 0.1))
    said = refusal(empty.address)
    assert "Waiting 120 s for one" in said and "has had no workers for 0.1 s" in said


def test_a_frozen_scheduler_is_named(cluster, monkeypatch):
    cause = f"the scheduler {cluster.address} has not answered for 0.5 s"
    with runner_on(cluster) as runner, ThreadPoolExecutor(1) as thread:
        proving = thread.submit(runner.run_all, [ENDLESS])
        cluster.workers[0].wait_for_a_proof()
        with cluster.scheduler.frozen():
            monkeypatch.setenv("KYX_CLUSTER_SECONDS", "0.5")
            assert cause in str(proving.exception())
            assert cluster.address in refusal(cluster.address)


def test_a_frozen_worker_is_named(cluster, monkeypatch):
    monkeypatch.setattr("kyx_driver.proving.running.cluster.client.cluster_seconds", lambda: 0.1)
    with cluster.workers[0].frozen():
        assert f"worker {cluster.workers[0].address} has not answered" in refusal(cluster.address)


def test_a_lost_scheduler_ends_the_run_and_its_proofs(tmp_path_factory, parse_tables):
    with closing(Cluster(tmp_path_factory, parse_tables)) as cluster:
        worker = cluster.add_worker()
        cluster.leave()
        driver = start("hard.kyx", "--scheduler", cluster.address, "--timeout", 3600)
        worker.wait_for_a_proof()
        children = worker.process.children()
        cluster.scheduler.kill()
        _, *said = driver.communicate()[1].splitlines()
        assert driver.returncode == 3 and len(said) == 1
        assert said[0].startswith(f"error: lost the connection to the scheduler {cluster.address}")
        wait_for(lambda: not any(each.is_running() for each in children))


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the certificate")
def test_tls_works_as_the_error_says(tmp_path_factory, parse_tables, tmp_path):
    make = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=ours"
    subprocess.run(make.split(), check=True, capture_output=True)
    cert, key = str(tmp_path / "cert.pem"), str(tmp_path / "key.pem")
    flags = f"--tls-ca-file={cert}", f"--tls-cert={cert}", f"--tls-key={key}"
    with closing(Cluster(tmp_path_factory, parse_tables, *flags)) as secure:
        assert secure.address.startswith("tls://")
        assert "may need tls://" in refusal(secure.address.replace("tls", "tcp"))
        files = {f"{TLS}CA_FILE": cert, f"{TLS}CLIENT__CERT": cert, f"{TLS}CLIENT__KEY": key}
        said = refusal(secure.address)
        assert all(name in said for name in files)
        command = [sys.executable, "-m", "kyx_driver", "easy.kyx", "--scheduler", secure.address]
        with subprocess.Popen(command, env=os.environ | files, stderr=subprocess.PIPE) as driver:
            first = driver.stderr.readline()
            driver.kill()
        assert b"The cluster has no workers" in first


def test_an_address_that_leads_nowhere(monkeypatch):
    monkeypatch.setenv("KYX_CLUSTER_SECONDS", "0.5")
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # and does not listen
        for scheme in ("tcp", "nonsense"):
            address = f"{scheme}://127.0.0.1:{ours.getsockname()[1]}"
            assert f"the scheduler {address}" in refusal(address)


def test_offline_allows_loopback_only():
    from kyx_driver.proving.running.cluster.connection import is_loopback

    assert is_loopback("tcp://127.0.0.1:8786")
    assert is_loopback("localhost:8786")
    assert not is_loopback("tcp://scheduler.invalid:8786")
