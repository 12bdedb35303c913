import subprocess
import sys
from contextlib import contextmanager

import pytest

from kyx_driver.base.cpu_time import Watchdog, cpu_seconds

BUSY, IDLE = "while True: pass", "input()"
NEVER = 3600


@contextmanager
def child(code):
    with subprocess.Popen([sys.executable, "-S", "-c", code], stdin=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize(
    ("code", "cpu", "wall"), [(BUSY, 0.05, NEVER), (IDLE, NEVER, 0.05), (IDLE, 0, NEVER)]
)
def test_either_limit_kills_its_child_and_no_other(code, cpu, wall):
    with child(IDLE) as other, Watchdog(other, NEVER, NEVER) as patient:
        with child(code) as process, Watchdog(process, cpu, wall) as watchdog:
            process.wait(120)
        assert (watchdog.expired, patient.expired, other.poll()) == (True, False, None)


def test_one_that_has_ended_kills_nothing_and_holds_up_no_later_one():
    with child(IDLE) as spared, child(BUSY) as process:
        with Watchdog(spared, NEVER, 0.2) as ended:
            pass
        before = cpu_seconds()
        with Watchdog(process, 0.3, NEVER):
            process.wait(120)
        assert cpu_seconds() - before >= 0.3
        assert ended.expired or spared.poll() is None
