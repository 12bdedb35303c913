"""Small models, and ways to run the product as a user does."""

import json
import os
import shutil
import subprocess
import sys
import time
import zipfile
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from kyx_driver.archives.claim import read_claim
from kyx_driver.archives.dialects.conversion import open_archive
from kyx_driver.archives.excerpt import Excerpt
from kyx_driver.project.selection import Request, select
from kyx_driver.proving.jobs import Job
from tests import in_process

ROOT = Path(__file__).parent.parent
KYX = [sys.executable, "-m", "kyx_driver"]
BACKENDS = ["builtin", pytest.param("keymaerax", marks=pytest.mark.prover)]
FULL = "edu.cmu.cs.ls.keymaerax.launcher.Main"
CORE = "edu.cmu.cs.ls.keymaerax.cli.KeYmaeraX"

# True, and far beyond Z3: a sum of squares, multiplied out.
HARD = (
    "a^8 + b^8 + c^8 + d^8 + f^8 + g^8 + h^8 + k^8 + (a*b - c*d + f*g*h - k)^4 >= 8*a*b*c*d*f*g*h*k"
)
COUNTER = """ArchiveEntry "{{ name }}"
ProgramVariables Real x; End.
Problem
  x = 0 -> [{x := x + {{ step }};}* @invariant({{ invariant }})] x >= 0
End.
End.
"""
COUNTERS = """version: 1
defaults:
  template: counter.kyx.j2
  invariant: x >= 0
variants:
  up:
    vars: {step: 1}
    tags: [good]
  down:
    vars: {step: -1}
    expect: refuted
"""


def entry(problem, declarations="", tactic=None, name="e", kind="ArchiveEntry"):
    proof = f'Tactic "t" {tactic} End.\n' if tactic else ""
    return f'{kind} "{name}"\n{declarations}\nProblem {problem} End.\n{proof}End.\n'


def archive(text):
    return open_archive(Excerpt.of(text, "e.kyx"))


def claim_in(text):
    return read_claim(archive(text).entries[-1])


def job(text, **keys):
    return Job("e", archive(text).entries[-1], "e.kyx", **keys)


def write(path, text):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def edit(path, old, new):
    text = Path(path).read_text()
    assert old in text
    write(path, text.replace(old, new))


def project(manifest=COUNTERS, template=COUNTER, root="."):
    write(f"{root}/templates/counter.kyx.j2", template)
    return write(f"{root}/models/manifest.yaml", manifest)


def rendered(*targets, notify=print):
    return {each.job.name: each for each in select(Request(targets), notify).rendered}


def kyx(*args, **options):
    if options or "--scheduler" in args or not in_process.is_possible():
        return launched(*args, **options)
    return in_process.command(list(map(str, args)))


def launched(*args, **options):
    done = subprocess.run([*KYX, *map(str, args)], capture_output=True, text=True, **options)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def results(*args):
    return json.loads(kyx(*args, "--json", "-").stdout)["results"]


def verdicts(*args):
    return {each["name"]: each["verdict"] for each in results(*args)}


def start(*args):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*KYX, *map(str, args)], **pipes)


def wait_for(condition, seconds=120):
    """The limit only keeps a broken test from hanging."""
    end = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < end, "waited in vain"
        time.sleep(0.05)
    return found


def processes_of_this_test():
    """Orphans too: they all inherit the test's own cache folder."""
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            ours = process.environ().get("KYX_CACHE_DIR") == os.environ["KYX_CACHE_DIR"]
            if ours and process.pid != os.getpid() and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def busy_z3(seconds=1, is_wanted=lambda _: True):
    """Returns a Z3 of this test that has worked for so long, if there is one."""
    for process in processes_of_this_test():
        with suppress(psutil.Error):
            if process.name() == "z3" and process.cpu_times().user > seconds and is_wanted(process):
                return process
    return None


def fault(name):
    """Copies one of tests/inputs/ into the test's folder: a file, or what a folder holds."""
    source = ROOT / "tests" / "inputs" / name
    if source.is_dir():
        shutil.copytree(source, ".", dirs_exist_ok=True)
        return "."
    return Path(shutil.copy(source, ".")).name


def fake_jar(path, main=FULL):
    """It has a manifest and no code, so it can never prove anything."""
    with zipfile.ZipFile(path, "w") as jar:
        jar.writestr("META-INF/MANIFEST.MF", f"Manifest-Version: 1.0\r\nMain-Class: {main}\r\n")
    return Path(path).absolute()


def fake_java(monkeypatch, version="17.0.1", script="exit 1"):
    text = f"""#!/bin/sh
case "$*" in *-version*) echo 'openjdk version "{version}"' >&2; exit 0;; esac
{script}
"""
    write("jdk/bin/java", text).chmod(0o755)
    monkeypatch.setenv("JAVA_HOME", str(Path("jdk").absolute()))
