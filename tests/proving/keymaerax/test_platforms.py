"""What differs on other systems, as far as it can be shown on this one."""

import _thread
import os
import signal
import subprocess
import sys
import threading
from contextlib import closing
from pathlib import Path

import pytest
import yaml

from kyx_driver.base.diagnostics import KyxError, ProverUnavailableError
from kyx_driver.base.worker import Worker, own_process_group
from kyx_driver.base.worker_child import OUTPUT
from kyx_driver.base.z3_tool import Z3, find_z3
from kyx_driver.proving.keymaerax.launch import take_output
from kyx_driver.proving.keymaerax.sandbox import Sandbox
from kyx_driver.proving.keymaerax.setup import doctor
from kyx_driver.proving.keymaerax.setup.java import user_options
from kyx_driver.proving.running.options import Listener, Options
from kyx_driver.proving.running.pool import Pool
from tests.support import ROOT, kyx, wait_for, write


def script(text):
    path = write("z3", f"#!/bin/sh\n{text}\n").absolute()
    path.chmod(0o755)
    return Z3(path)


def test_on_windows_the_door_has_a_name_that_the_prover_leaves_alone(tmp_path, monkeypatch):
    sandbox = Sandbox(tmp_path, None, None)
    with monkeypatch.context() as patched:
        patched.setattr(sys, "platform", "win32")
        sandbox.configure(0)
    assert "Z3_PATH = door.cmd\n" in (sandbox.home / "keymaerax.conf").read_text()
    assert "-m kyx_driver.proving.keymaerax.door %*" in (sandbox.home / "door.cmd").read_text()
    assert sandbox.environment()["KYX_PYTHON"] == sys.executable


def test_on_windows_z3_finds_its_libraries(tmp_path):
    z3 = Z3(tmp_path / "z3.exe", (tmp_path / "lib",))
    assert z3.environment()["PATH"].startswith(str(tmp_path / "lib") + os.pathsep)


def test_a_worker_leaves_descriptor_0_free():
    with closing(Worker()) as worker:
        assert worker.call(60, os.read, 0, 1) == b""


def test_on_windows_a_worker_is_kept_from_ctrl_c(monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr(sys, "platform", "win32")
        patched.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
        arguments = own_process_group()
    assert arguments == {"creationflags": 0x200}


@pytest.fixture
def heeding_ctrl_c():
    """A run that a shell started in the background ignores it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("heeding_ctrl_c")
@pytest.mark.parametrize("is_on_a_thread", [False, True])
def test_on_windows_ctrl_c_ends_the_wait_for_a_worker(is_on_a_thread):
    """`interrupt_main` wakes no waiting thread, just as Ctrl-C on Windows does not."""
    started = Path("started").absolute()

    def hang(slot, _):
        slot.builtin.call(600, subprocess.call, ["sh", "-c", f"touch '{started}'; sleep 600"])

    threading.Thread(target=lambda: wait_for(started.exists) and _thread.interrupt_main()).start()
    with closing(Pool(Options(), Listener())) as pool, pytest.raises(KeyboardInterrupt):
        list(pool.map(hang, [0])) if is_on_a_thread else pool.in_slot(hang, 0)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (r"-Da=C:\tmp\x  -Db=\\host\share", [r"-Da=C:\tmp\x", r"-Db=\\host\share"]),
        ('-Da="C:\\My Files\\" -Xmx4g', ["-Da=C:\\My Files\\", "-Xmx4g"]),
        ("""'-Da=x y' "-Db=it's" -Dc=#1""", ["-Da=x y", "-Db=it's", "-Dc=#1"]),
    ],
)
def test_java_options_keep_their_backslashes(monkeypatch, text, options):
    monkeypatch.setenv("KYX_JAVA_OPTS", text)
    assert user_options() == options


def test_an_open_quote_in_the_java_options_is_named(monkeypatch):
    monkeypatch.setenv("KYX_JAVA_OPTS", "-Da=it's")
    with pytest.raises(KyxError, match="KYX_JAVA_OPTS has a quote"):
        user_options()


def test_the_gap_that_a_truncation_leaves_is_no_output(tmp_path):
    with (tmp_path / OUTPUT).open("wb", buffering=0) as held:
        held.write(b"first")
        assert take_output(tmp_path) == "first"
        held.write(b"second")
        assert take_output(tmp_path) == "second"


def test_the_version_is_that_of_the_executable():
    assert script("echo Z3 version 4.8.9 - 64 bit").version == "4.8.9"
    assert find_z3().version in find_z3().run("-version")
    with pytest.raises(ProverUnavailableError, match="does not run: no MSVCP140"):
        assert script("echo no MSVCP140 >&2; exit 1").version


def test_doctor_asks_z3_a_question(monkeypatch):
    monkeypatch.setattr(doctor, "find_z3", lambda: script("echo unknown"))
    (part,) = (each for each in doctor.diagnose() if each.name == "Z3")
    assert not part.present and "it says `unknown`" in part.description


@pytest.mark.parametrize("tool", ["wolframengine", "wolframscript"])
def test_wolfram_tools_ask_for_their_flags(tool):
    done = kyx("--tool", tool)
    assert done.returncode == 2 and "--mathkernel" in done.stderr and "--jlink" in done.stderr


def test_the_workflows_keep_no_credentials_and_need_nothing_that_a_fork_lacks():
    kyx("init", ".")
    for root in (ROOT, Path()):
        text = (root / ".github/workflows/proofs.yml").read_text()
        steps = [step for job in yaml.safe_load(text)["jobs"].values() for step in job["steps"]]
        checkouts = [each for each in steps if "checkout" in each.get("uses", "")]
        assert {each["with"]["persist-credentials"] for each in checkouts} == {False}
        assert "vars." not in text and "secrets." not in text
