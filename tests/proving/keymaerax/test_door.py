"""The door between KeYmaera X and Z3, asked as KeYmaera X asks it, but with no JVM."""

import subprocess
import sys
from contextlib import closing, contextmanager
from functools import partial

import psutil
import pytest

from kyx_driver.base.worker import WorkerGroup
from kyx_driver.proving.keymaerax.door import server
from kyx_driver.proving.keymaerax.door.answering import take_trouble, unanswered
from kyx_driver.proving.keymaerax.door.reading import UncheckedFormError, read_question
from kyx_driver.proving.keymaerax.sandbox import Sandbox
from tests.support import busy_z3, wait_for, write

DECLARED = "".join(f"(declare-fun _v_{name} () Real)\n" for name in "abcdfghk")
DECLARED += "(declare-fun _f_u (Real) Real)\n"
ENDLESS = (
    "(>= (+ (+ (+ (^ _v_a 8) (^ _v_b 8)) (+ (^ _v_c 8) (^ _v_d 8))) "
    "(+ (+ (^ _v_f 8) (^ _v_g 8)) (+ (^ _v_h 8) (^ _v_k 8)))) "
    "(* (* (* (* 8 _v_a) _v_b) (* _v_c _v_d)) (* (* _v_f _v_g) (* _v_h _v_k))))"
)


def validity(claim):
    return f"{DECLARED}(assert (not {claim}))\n(check-sat)\n"


class Door:
    def __init__(self, command, folder):
        self.command, self.folder = command, folder

    @contextmanager
    def start(self, script):
        question = write(self.folder / "z3sat1.smt2", script)
        with subprocess.Popen([*self.command, question], stdout=subprocess.PIPE, text=True) as call:
            try:
                yield call
            finally:
                call.kill()

    def ask(self, script):
        with self.start(script) as asking:
            return asking.stdout.read().strip(), asking.wait()


@pytest.fixture
def served(tmp_path):
    """The door of every system but Windows."""
    sandbox = Sandbox(tmp_path / "sandbox", None, None)
    sandbox.folder.mkdir()
    sandbox.configure(0)
    with closing(WorkerGroup()) as workers:
        door = Door([sandbox.folder / "door.sh"], sandbox.temp)
        door.worker = sandbox.start_worker(workers)
        yield door


@pytest.fixture
def program(tmp_path):
    """The door of Windows, behind a shell as it is there."""
    line = f'"{sys.executable}" -m kyx_driver.proving.keymaerax.door "$0"; exit $?'
    return Door(["/bin/sh", "-c", line], tmp_path)


@pytest.fixture(params=["served", "program"])
def door(request):
    return request.getfixturevalue(request.param)


def test_what_is_valid(served):
    claims = {
        "(= (^ 2 (- 1)) 0)": False,
        "(= (^ 2 (- 1)) 0.5)": True,
        "(= (/ 1 2) 0.5)": True,
        "(= (* 1E-7 1E+7) 1)": True,
        "(=> (> _v_a 0) (> (^ _v_a (- 2)) 0))": True,
        "(= (^ _v_a 0) 1)": True,
        "(= (^ 0 (- 1)) 0)": False,
        "(>= (^ _v_a 0.5) 0)": False,
        "(=> (>= _v_a 0) (= (^ (^ _v_a 0.5) 2) _v_a))": True,
        "(= (^ (^ _v_a 2) 0.5) _v_a)": False,
        "(= (^ (- 8) (/ 1 3)) (- 2))": False,
        "(= (^ (- 1) 0.5) (^ (- 1) 0.5))": True,
        "(equiv (> (^ 2 0.5) 1.41) (< (^ 2 0.5) 1.42))": True,
        "(=> (= _v_a (- 1)) (< (^ 2 _v_a) 0.1))": False,
        "(=> (= _v_a (- 1)) (= (^ 2 _v_a) 0.5))": True,
        "(exists ((_v_a Real)) (and (<= (* _v_a _v_a) 0) (= (/ 1 _v_a) 7)))": False,
        "(forall ((_v_a Real) (_v_a Real)) (= (_f_u _v_a) (_f_u _v_a)))": True,
    }
    assert {each: served.ask(validity(each)) == ("unsat", 0) for each in claims} == claims
    assert take_trouble(served.folder) is None


def test_no_question_is_left_over_for_the_next(served):
    assert served.ask(validity("true")) == ("unsat", 0)
    assert served.ask(validity("false")) == ("sat", 0)


def test_the_pipe_of_a_killed_script_does_not_stop_one_with_the_same_number(served):
    (script,) = served.command
    # A script that fails to hand its question over leaves its pipe, as a killed one does.
    broken = write("broken.sh", script.read_text().partition("echo")[0] + 'exec "$2" "$3"')
    served.command = ["/bin/sh", broken, "z3sat0.smt2", script]
    assert served.ask(validity("(> 1 0)")) == ("unsat", 0)


def test_an_answered_question_leaves_no_file(door):
    assert door.ask(f"{DECLARED}(simplify (* (^ 2 (- 1)) (+ 3 1)))") == ("2.0", 0)
    assert unanswered(door.folder) == []


@pytest.mark.parametrize(
    "script",
    [
        validity("(= (div 1 2) 0)"),
        validity("(= (mod 1 2) 1)"),
        validity("(= (to_int 0.5) 0)"),
        validity("(= (+ 1 2 3) 6)"),
        validity("(= true true)"),
        validity("(and 1 2)"),
        validity("(= _v_z 0)"),
        validity("(= (_f_u 1 2) 0)"),
        validity("(= _f_u 0)"),
        validity("(= #x1 1)"),
        validity("(= pi 3)"),
        validity("(forall ((_v_a Int)) true)"),
        validity("(let ((_v_a 1)) true)"),
        validity("true") + "(check-sat)",
        validity("true") + ")",
        "(" + validity("true"),
        "(assert false)" + validity("true"),
        "(set-option :timeout 1)" + validity("true"),
        "(declare-fun _v_n () Int)" + validity("true"),
        "(define-fun absolute ((x Real)) Real x)" + validity("true"),
    ],
)
def test_every_other_form_is_refused(script):
    with pytest.raises(UncheckedFormError):
        read_question(script)


def test_a_refusal_is_noted_once(door):
    assert door.ask(validity("(= (div 1 2) 0)")) == ("", 1)
    assert "`(div 1 2)`, which kyx-run does not let through" in take_trouble(door.folder)
    assert take_trouble(door.folder) is None


def test_a_crash_is_noted(door):
    with door.start(validity(ENDLESS)) as asking:
        wait_for(partial(busy_z3, 0.1)).kill()
        assert asking.wait() == 1
    assert take_trouble(door.folder) == "Z3 ended with status -9"
    assert door.ask(validity("true")) == ("unsat", 0)


def test_z3_is_ended_when_the_prover_gives_a_question_up(door):
    with door.start(validity(ENDLESS)) as asking:
        z3 = wait_for(partial(busy_z3, 0.1))
        asking.terminate()
        asking.wait()
        assert wait_for(lambda: not psutil.pid_exists(z3.pid))
    assert (take_trouble(door.folder), len(unanswered(door.folder))) == (None, 1)


def test_questions_may_overlap(served):
    with served.start(validity(ENDLESS)) as slow:
        wait_for(partial(busy_z3, 0.1))
        assert served.ask(validity("true")) == ("unsat", 0)
        assert not served.worker.call(60, server.is_idle)
        slow.terminate()
    assert wait_for(lambda: served.worker.call(60, server.is_idle))
