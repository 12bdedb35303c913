import os
import subprocess
import time
from contextlib import closing

import pytest

from kyx_driver.base.worker import WorkerError, WorkerGroup, WorkerTimeoutError
from kyx_driver.proving.builtin.process import BuiltinChecker
from tests.support import HARD, entry, job, processes_of_this_test, wait_for


@pytest.fixture
def workers():
    with closing(WorkerGroup()) as workers:
        yield workers


def test_a_hang_ends_the_whole_process_group(workers):
    with pytest.raises(WorkerTimeoutError):
        workers.spawn().call(0.5, subprocess.call, ["sleep", "600"])
    assert wait_for(lambda: not processes_of_this_test())


def test_closing_removes_the_scratch_folder(workers, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    assert workers.spawn(scratch).call(60, os.getcwd) == str(scratch)
    workers.close()
    assert not scratch.exists()


@pytest.mark.parametrize(("function", "argument"), [(os._exit, 9), (time.sleep, 600), (int, "x")])
def test_a_crash_or_an_overrun_costs_one_job(workers, function, argument):
    checker = BuiltinChecker(workers)
    with pytest.raises(WorkerError):
        checker.call(0.1, function, argument)
    assert checker.check(job(entry("x^2 >= 0"))).verdict == "proved"


def test_a_claim_that_is_too_hard_is_a_timeout(workers):
    assert BuiltinChecker(workers).check(job(entry(HARD), timeout=1)).verdict == "timeout"
