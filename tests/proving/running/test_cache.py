import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from kyx_driver.proving.budgets import Limited
from kyx_driver.proving.running import cache
from kyx_driver.proving.running.backend_identity import local_identities
from kyx_driver.proving.running.cache import checker_identity, source_digest
from kyx_driver.proving.running.options import Listener, Options
from kyx_driver.proving.running.runner import Runner
from tests.support import (
    CORE,
    HARD,
    ROOT,
    edit,
    entry,
    fake_jar,
    job,
    kyx,
    launched,
    project,
    results,
    write,
)


def cached(*args):
    return {each["name"]: each["cached"] for each in results(*args)}


def entries():
    return list(Path(os.environ["KYX_CACHE_DIR"], "results").glob("*/*"))


def test_only_what_changed_is_checked_again():
    project()
    fresh = results()
    assert [each | {"cached": False} for each in results()] == fresh
    assert kyx().stdout.count("cached") == 2
    edit("models/manifest.yaml", "{step: 1}", "{step: 2}")
    assert cached() == {"up": False, "down": True}
    assert cached("--no-cache") == cached("--timeout", 7) == {"up": False, "down": False}


def test_the_expectation_is_not_cached():
    project()
    assert kyx().returncode == 0
    edit("models/manifest.yaml", "expect: refuted", "expect: proved")
    assert kyx().returncode == 1


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[:90],
        lambda data: data.replace(b'"refuted"', b'"proved"'),
        lambda _: b"\xff",
    ],
)
def test_a_damaged_entry_is_a_miss(damage):
    project()
    results("down")
    (path,) = entries()
    path.write_bytes(damage(path.read_bytes()))
    (again,) = results("down")
    assert (again["cached"], again["verdict"]) == (False, "refuted")


def test_timeouts_and_errors_are_not_kept():
    write("e.kyx", entry(HARD, name="slow") + entry("x >", name="broken"))
    assert [each["verdict"] for each in results("e.kyx", "--timeout", 0.5)] == ["timeout", "error"]
    assert not entries()


def test_the_key_covers_the_jar_and_the_settings(monkeypatch):
    def identity():
        return tuple(local_identities(Options("keymaerax"))["keymaerax"])

    monkeypatch.setenv("KEYMAERAX_JAR", str(fake_jar("k.jar")))
    seen = {identity(), identity()}
    fake_jar("k.jar", CORE)
    seen.add(identity())
    monkeypatch.setenv("KYX_JAVA_OPTS", "-Xmx2g")
    assert len(seen | {identity()}) == 3


def test_the_key_covers_every_file_of_the_package():
    package = Path(shutil.copytree(ROOT / "kyx_driver", "package"))
    seen = [source_digest(package)]
    assert seen[0] in checker_identity()
    for name in ("__init__.py", "new.py", "new/folder/table.txt"):
        write(package / name, "changed")
        seen.append(source_digest(package))
    (package / "new.py").rename(package / "moved.py")
    seen.append(source_digest(package))
    assert len(set(seen)) == len(seen)
    for name in ("new/__pycache__/a.pyc", "cli/new.py", "case_study/a.kyx", ".new.py.swp"):
        write(package / name, "changed")
    assert source_digest(package) == seen[-1]


def test_runs_at_once_share_a_cache_and_a_project():
    project()
    with ThreadPoolExecutor() as threads:
        finished = list(threads.map(lambda _: launched(), range(4)))
    assert [done.returncode for done in finished] == [0] * 4
    assert cached() == {"up": True, "down": True}


def test_a_cache_that_cannot_be_written_costs_only_time(monkeypatch):
    project()
    monkeypatch.setenv("KYX_CACHE_DIR", str(write("file", "").absolute() / "cache"))
    assert kyx().returncode == 0


@pytest.mark.prover
def test_a_cached_run_starts_no_jvm(monkeypatch, tmp_path):
    project()
    assert kyx().returncode == 0
    write("jdk/bin/java", f"#!/bin/sh\ntouch {tmp_path}/started").chmod(0o755)
    monkeypatch.setenv("JAVA_HOME", str(tmp_path / "jdk"))
    assert cached() == {"up": True, "down": True}
    assert not (tmp_path / "started").exists()


def test_a_memoized_value_is_computed_again_only_if_it_was_not_kept(monkeypatch, tmp_path):
    monkeypatch.setenv("KYX_CACHE_DIR", str(tmp_path))
    values = iter([Limited(1, True), Limited(2, False), Limited(3, False)])

    def ask(**flags):
        kind, compute = Limited[int], values.__next__
        return cache.memoized("key", kind, compute, lambda each: not each.cut_short, **flags).value

    assert [ask(), ask(), ask(), ask(refresh=True), ask()] == [1, 2, 2, 3, 3]


def test_results_come_in_the_order_of_the_jobs_even_if_one_is_given_twice():
    true, false = job(entry("x > 1 -> x > 0")), job(entry("x > 0 & x > 1 -> x > 2"))
    with Runner(Options("builtin", jobs=1), Listener()) as runner:
        found = runner.run_all([true, false, true])
    assert [each.verdict for (each,) in found] == ["proved", "refuted", "proved"]
