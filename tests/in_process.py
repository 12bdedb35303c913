"""Runs the command line in the test's own process, on provers that all tests share.

Starting Python, the checker and a JVM for each command would take most of the suite's time.
"""

import io
import os
import subprocess
import threading
from contextlib import redirect_stderr, redirect_stdout
from unittest.mock import patch

from kyx_driver.cli.main import run
from kyx_driver.proving.running.options import Listener, Options
from kyx_driver.proving.running.pool import Pool
from kyx_driver.proving.running.runner import Runner

_INCIDENTAL = ("PYTEST_CURRENT_TEST", "MPLCONFIGDIR")
_USUAL = Options()
_pools = {}
_usual_environment = {}


def _environment():
    return {name: value for name, value in os.environ.items() if name not in _INCIDENTAL}


def note_environment():
    _usual_environment.clear()
    _usual_environment.update(_environment())


def is_possible():
    """Says whether a command can run here, and not in a process of its own.

    A changed environment needs processes that start with it, and patches are not safe in threads.
    """
    is_main = threading.current_thread() is threading.main_thread()
    return is_main and _environment() == _usual_environment


def shared_pool(options=_USUAL):
    own = Options(resident=options.resident, arithmetic=options.arithmetic, jobs=options.jobs or 2)
    key = own, os.environ.get("KEYMAERAX_JAR")
    if key not in _pools:
        _pools[key] = Pool(own, Listener())
    return _pools[key]


def command(args):
    out, err = io.StringIO(), io.StringIO()
    with (
        redirect_stdout(out),
        redirect_stderr(err),
        patch.object(Runner, "pool", property(lambda runner: shared_pool(runner.options))),
    ):
        status = run(args)
    return subprocess.CompletedProcess(args, status, out.getvalue(), err.getvalue())


def close():
    while _pools:
        _pools.popitem()[1].close()
