import os
import time
from contextlib import closing

import pytest

from kyx_driver.base.in_use import hold
from kyx_driver.base.settings import cache_dir
from kyx_driver.base.worker import Worker
from kyx_driver.proving.keymaerax import sandbox
from kyx_driver.proving.running import cache_pruning
from tests.support import kyx, project, results, write


def aged(path, days):
    then = time.time() - days * cache_pruning.DAY
    os.utime(path, (then, then))
    return path


def left(*paths):
    cache_pruning.prune()
    return [path.exists() for path in paths]


@pytest.fixture(autouse=True)
def own_temp_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(sandbox, "_roots", lambda: [str(tmp_path)])


def test_old_files_go_and_the_rest_fit_a_size(monkeypatch):
    monkeypatch.setattr(cache_pruning, "MAX_BYTES", 25_000)
    logs = [aged(write(cache_dir() / f"logs/{n}.log", "x" * 10_000), n) for n in (0, 2, 3)]
    assert left(*logs) == [True, True, False]
    result = aged(write(cache_dir() / "results/ab/abc", ""), 40)
    partial = aged(write(cache_dir() / "jar/.1.partial", ""), 2)
    jar = aged(write(cache_dir() / "jar/keymaerax.jar", ""), 400)
    assert left(result, partial, jar) == [False, False, True]


def test_a_result_that_is_used_stays():
    project()
    kyx()
    for path in cache_dir().glob("results/*/*"):
        aged(path, 40)
    kyx("up")
    (cache_dir() / "pruned").unlink()
    kyx("up")
    assert [each["cached"] for each in results()] == [True, False]


def test_old_homes_go_but_not_the_latest_or_one_in_use():
    homes = [write(cache_dir() / f"homes/{n}/warm.json", "").parent for n in range(3)]
    half_made = write(cache_dir() / "homes/tmp1/home/cache/VERSION", "").parents[2]
    hold(homes[2])
    for days, each in enumerate([*homes, half_made], 50):
        aged(each, days)
    assert left(*homes, half_made) == [True, False, True, False]


def test_the_folder_of_a_killed_run_goes_and_that_of_a_living_one_stays(tmp_path):
    dead, living, new = (
        write(tmp_path / f"kyx-{n}/.keymaerax/keymaerax.conf", "").parents[1] for n in "abc"
    )
    foreign = write(tmp_path / "kyx-notes/todo.txt", "").parent
    with closing(Worker(dead)) as killed, closing(Worker(living)) as worker:
        assert killed.call(60, os.getpid) != worker.call(60, os.getpid)
        killed.kill()
        assert left(aged(dead, 2), aged(living, 2), new, aged(foreign, 2)) == [
            False,
            True,
            True,
            True,
        ]
