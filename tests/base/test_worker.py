import os
import subprocess
import time
from contextlib import closing

import pytest

from kyx_driver.base.worker import Crew, WorkerError, WorkerTimeoutError
from kyx_driver.proving.builtin.process import BuiltinChecker
from tests.support import HARD, entry, job, processes_of_this_test, wait_for


@pytest.fixture
def crew():
    with closing(Crew()) as crew:
        yield crew


def test_a_hang_ends_the_whole_process_group(crew):
    with pytest.raises(WorkerTimeoutError):
        crew.hire().call(0.5, subprocess.call, ["sleep", "600"])
    assert wait_for(lambda: not processes_of_this_test())


def test_closing_removes_the_scratch_folder(crew, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    assert crew.hire(scratch).call(60, os.getcwd) == str(scratch)
    crew.close()
    assert not scratch.exists()


@pytest.mark.parametrize(("function", "argument"), [(os._exit, 9), (time.sleep, 600), (int, "x")])
def test_a_crash_or_an_overrun_costs_one_job(crew, function, argument):
    checker = BuiltinChecker(crew)
    with pytest.raises(WorkerError):
        checker.call(0.1, function, argument)
    assert checker.check(job(entry("x^2 >= 0"))).verdict == "proved"


def test_a_claim_that_is_too_hard_is_a_timeout(crew):
    assert BuiltinChecker(crew).check(job(entry(HARD), timeout=1)).verdict == "timeout"
