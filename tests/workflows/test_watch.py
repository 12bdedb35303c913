import signal

import pytest

from tests.support import COUNTERS, edit, entry, project, start, write


@pytest.mark.parametrize(
    "backend", ["builtin", pytest.param("keymaerax", marks=pytest.mark.prover)]
)
def test_it_rechecks_what_changed_and_survives_mistakes(backend):
    write("own.kyx", entry("x = x"))
    project(COUNTERS + "  own: {archive: own.kyx}\n")
    driver = start("--watch", "--no-cache", "--backend", backend, "--jobs", 1)

    def next_round():
        lines = []
        for line in driver.stderr:
            if line.startswith("Watching"):
                return lines
            lines += [line.split("] ")[-1].split(" (")[0]] if line[0] in "[e" else []
        raise AssertionError("the watch has ended")

    try:
        assert len(next_round()) == 3
        edit("models/manifest.yaml", "{step: 1}", "{step: -2}")
        assert next_round() == ["up: refuted"]
        edit("models/manifest.yaml", "tags:", "tgs:")
        assert next_round()[0].startswith("error: models/manifest.yaml:8: unknown key")
        edit("models/manifest.yaml", "tgs:", "tags:")
        assert next_round() == []
        edit("own.kyx", "x = x", "x = 1")
        assert next_round() == ["own: refuted"]
        edit("templates/counter.kyx.j2", "x + ", "x - ")
        assert sorted(next_round()) == ["down: proved", "up: proved"]
    finally:
        driver.send_signal(signal.SIGINT)
        driver.communicate()
    assert driver.returncode == 130
