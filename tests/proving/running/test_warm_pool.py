"""A pool that outlives a run, as a session's and a Dask worker's do, forgets what failed in it."""

from contextlib import closing

import pytest

from kyx_driver.archives.excerpt import Excerpt
from kyx_driver.base.diagnostics import ProverUnavailableError
from kyx_driver.base.worker import WorkerError
from kyx_driver.proving.keymaerax import sandbox
from kyx_driver.proving.running.options import Listener, Options
from kyx_driver.proving.running.runner import Runner
from kyx_driver.proving.running.warm_pool import WarmPool
from tests.support import entry, fake_jar, fake_java


def parse_error(warm):
    with Runner(Options(backend="keymaerax"), Listener(), warm) as runner:
        excerpt = Excerpt.of(entry("true"), "e.kyx")
        return runner.pool.in_slot(lambda slot, it: slot.parse_error(it), excerpt)


def test_a_failed_warm_up_is_tried_again(monkeypatch):
    monkeypatch.setenv("KEYMAERAX_JAR", str(fake_jar("k.jar")))
    with closing(WarmPool()) as warm:
        for cause in ("no memory", "no disk"):
            fake_java(monkeypatch, script=f"echo {cause}; exit 1")
            with pytest.raises(ProverUnavailableError, match=cause):
                parse_error(warm)


@pytest.mark.prover
def test_a_resident_prover_that_did_not_start_is_tried_again(monkeypatch):
    with closing(WarmPool()) as warm:
        with monkeypatch.context() as patched, pytest.raises(WorkerError, match="kept running"):
            patched.setattr(sandbox, "startup_seconds", lambda: 0)
            parse_error(warm)
        assert parse_error(warm) is None
