import errno
import json
import os
import shutil
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from kyx_driver.base.diagnostics import KyxError
from kyx_driver.base.settings import cache_dir
from kyx_driver.project.proofs.record import Record
from kyx_driver.proving.running.cache import Timings
from tests.support import (
    COUNTERS,
    HARD,
    KYX,
    busy_z3,
    entry,
    kyx,
    launched,
    processes_of_this_test,
    project,
    results,
    start,
    wait_for,
    write,
)

prover = pytest.mark.prover
BACKENDS = [
    ["--backend", "builtin"],
    pytest.param(["--backend", "keymaerax"], marks=prover),
    pytest.param(["--backend", "keymaerax", "--no-resident"], marks=prover),
]


def jvm_behind(z3):
    """The worker is the JVM, unless it has launched one. The search has a Z3 too, and no JVM."""
    family = [z3.parent(), *z3.parent().children()]
    return next((e for e in family if any("libjvm" in m.path for m in e.memory_maps())), None)


def busy_jvm():
    jvm = jvm_behind(wait_for(lambda: busy_z3(is_wanted=jvm_behind)))
    assert jvm in processes_of_this_test()
    return jvm


def kill_the_jvm(_driver):
    busy_jvm().kill()


def kill_each_z3(driver):
    """The prover tries more than once."""
    while driver.poll() is None:
        z3 = wait_for(lambda: busy_z3() or driver.poll() is not None)
        if isinstance(z3, psutil.Process):
            with suppress(psutil.NoSuchProcess):
                z3.kill()


@pytest.fixture(scope="module")
def earlier_run(tmp_path_factory):
    return tmp_path_factory.mktemp("earlier")


@pytest.fixture
def start_stuck(earlier_run):
    """Two results are in, and the third job hangs. It is last, so that one prover serves all."""

    def take_earlier_results():
        """From one real run for all tests, since a launched prover would start twice in each."""
        if is_first := not any(earlier_run.iterdir()):
            assert launched("up", "down", "--jobs", 1).returncode == 0
        for folder in (Path("proofs"), cache_dir() / "results"):
            ends = folder, earlier_run / folder.name
            shutil.copytree(*(ends if is_first else ends[::-1]))

    def started(flags):
        write("hard.kyx", entry(HARD))  # so `auto`, which catches a failure of Z3
        project(COUNTERS + "  hard: {archive: hard.kyx, timeout: 600, expect: unproved}\n")
        if is_launched := "--no-resident" in flags:
            take_earlier_results()
        timings = Timings()
        timings.seconds[f"{flags[1]} hard"] = 0
        timings.save()
        driver = start(*flags, "--jobs", 1, "--json", "out.json")
        assert is_launched or any("[2/3]" in line for line in driver.stderr)
        wait_for(busy_z3 if "keymaerax" in flags else processes_of_this_test)
        return driver

    return started


def written():
    return {r["name"]: r["verdict"] for r in json.loads(Path("out.json").read_text())["results"]}


@pytest.mark.parametrize("flags", BACKENDS)
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_keeps_what_has_finished(start_stuck, flags, number, temp):
    driver = start_stuck(flags)
    driver.send_signal(number)
    assert "Traceback" not in driver.communicate()[1]
    assert driver.returncode == 130
    assert written() == {"up": "proved", "down": "refuted"}
    assert json.loads(Path("out.json").read_text())["complete"] is False
    assert wait_for(lambda: not processes_of_this_test(), 10)
    assert not [path for path in temp.iterdir() if path.is_dir()]
    assert [each["cached"] for each in results("up", "down", *flags)] == [True, True]


@pytest.mark.parametrize("flags", BACKENDS)
def test_no_prover_outlives_a_killed_driver(start_stuck, flags, temp):
    driver = start_stuck(flags)
    driver.kill()
    driver.communicate()
    assert wait_for(lambda: not processes_of_this_test(), 30)
    assert not [path for path in temp.iterdir() if path.is_dir()]
    assert kyx("up", "down", *flags, "--jobs", 1).returncode == 0


@prover
@pytest.mark.parametrize("flags", BACKENDS[1:])
@pytest.mark.parametrize("kill", [kill_each_z3, kill_the_jvm])
def test_a_killed_tool_is_an_error_and_no_expected_failure(start_stuck, flags, kill):
    driver = start_stuck(flags)
    kill(driver)
    assert "Traceback" not in driver.communicate()[1]
    assert driver.returncode == 1
    assert written() == {"up": "proved", "down": "refuted", "hard": "error"}
    assert set(Record(Path("proofs")).read()) == {"up", "down"}
    assert wait_for(lambda: not processes_of_this_test(), 10)


def test_a_killed_z3_is_an_error_for_the_built_in_checker_too():
    write("e.kyx", entry(HARD))
    driver = start("e.kyx", "--timeout", 600, "--json", "out.json")
    while driver.poll() is None:
        for process in processes_of_this_test():
            with suppress(psutil.Error):
                if process.name() == "z3" and "-in" in process.cmdline():  # not `z3 -version`
                    process.kill()
    driver.communicate()
    assert written() == {"e": "error"}


@prover
def test_a_jvm_that_dies_is_replaced():
    write("e.kyx", entry(HARD, tactic="QE", name="first") + entry("x = x", name="next"))
    driver = start("e.kyx", "--jobs", 1, "--json", "out.json")
    busy_jvm().terminate()  # which must not pass for a tactic that failed
    driver.communicate()
    assert written() == {"first": "error", "next": "proved"}


@prover
def test_running_out_of_memory_costs_one_job(monkeypatch):
    monkeypatch.setenv("KYX_JAVA_OPTS", "-Xms100m -Xmx100m")
    explosive = f"[{'x := x*x*x*x*x*x*x*x*x*x;' * 9}]x > 0"
    write("e.kyx", entry(explosive, tactic="unfold; QE", name="big") + entry("x = x"))
    big, small = results("e.kyx", "--jobs", 1, "--timeout", 300)
    assert (big["verdict"], small["verdict"]) == ("error", "proved")
    assert "OutOfMemoryError" in big["detail"]


@pytest.fixture
def unwritable(monkeypatch, tmp_path):
    """By refusing the calls, since permissions do not bind root."""

    def refuse(code):
        real = Path.open

        def opening(path, mode="r", *args, **options):
            if mode[0] != "r" and path.resolve().is_relative_to(tmp_path):
                raise OSError(code, os.strerror(code))
            return real(path, mode, *args, **options)

        monkeypatch.setattr(Path, "open", opening)

    return refuse


@pytest.mark.parametrize("flags", BACKENDS[:2])
@pytest.mark.parametrize("code", [errno.EROFS, errno.ENOSPC])
def test_a_project_that_cannot_be_written_is_still_checked(unwritable, code, flags):
    project()
    unwritable(code)
    done = kyx(*flags)
    assert done.returncode == 0
    assert f"{os.strerror(code)}. The results are not recorded" in done.stderr
    assert kyx("render").returncode == 2
    assert not list(Path("proofs").iterdir())


def test_a_disk_that_fills_up_leaves_the_record_whole(case_study, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = {path: path.read_bytes() for path in Path("proofs").iterdir()}
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(KyxError, match="No space left"):
        Record(Path("proofs")).update({"new": {}})
    assert {path: path.read_bytes() for path in Path("proofs").iterdir()} == before


@pytest.mark.parametrize("command", [[], ["list"], ["--json", "-"]])
def test_a_closed_pipe(command):
    project()
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*KYX, *command], stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert done.returncode == 0
    assert "Traceback" not in done.stderr
    assert "BrokenPipe" not in done.stderr
