"""A resident prover that loads its library piece by piece, against one that loads it whole."""

import random
from contextlib import closing

import pytest

from kyx_driver.base.worker import WorkerCallError, WorkerGroup
from kyx_driver.proving.keymaerax import inside_jvm
from kyx_driver.proving.keymaerax.home import warm_home
from kyx_driver.proving.keymaerax.setup.toolchain import Arithmetic, find_toolchain
from tests import real_library
from tests.support import entry

pytestmark = pytest.mark.prover
# A lemma by each of its names, some rarer tactics, and two names that do not exist.
PROOFS = [
    ("x > 0 & y > 0 -> y > 0 & x > 0", 'useAt("& commute", 1.0); implyR(1); id', "PROVED"),
    ("x > 0 & y > 0 -> y > 0 & x > 0", "andCommute(1.0); implyR(1); id", "PROVED"),
    ("x > 0 & y > 0 <-> y > 0 & x > 0", 'byUS("& commute")', "PROVED"),
    ("x > 0 -> [{x' = -x}]x > 0", 'implyR(1); dbx("-1", 1)', "PROVED"),
    ("x >= y & y >= z -> x >= z", "implyR(1); andL(-1); closeTransitive", "PROVED"),
    ("x + 0 > 0 -> x > 0", "implyR(1); simplify(-1); id", "PROVED"),
    ("x > 0", 'useAt("no such lemma", 1)', "FAILED"),
    ("x > 0", "noSuchTactic", None),
]


@pytest.fixture
def start():
    """Starts a resident prover, with what a function makes of the home's index."""
    with closing(WorkerGroup()) as workers:
        home = warm_home(find_toolchain(Arithmetic()), workers, print)
        yield lambda change: home.sandbox().start_resident(workers, change(home.index()))


def report(worker, problem, tactic):
    request = inside_jvm.ProofRequest(entry(problem, tactic=tactic), "e", 60, None)
    return worker.call(60, inside_jvm.read, request) or worker.call(60, inside_jvm.prove)


def test_it_proves_the_same_and_knows_the_same_names(start):
    whole, lean = start(lambda _: None), start(lambda index: index)
    names = whole.call(60, real_library.names)
    assert len(lean.call(60, real_library.names)) < len(names) / 2
    for problem, tactic, status in PROOFS:
        found = report(lean, problem, tactic)
        assert (found, found.status) == (report(whole, problem, tactic), status), tactic
    for name in random.Random(0).sample(sorted(names), len(names)):
        assert lean.call(60, real_library.loads, name), name
    assert lean.call(60, real_library.names) == names
    assert lean.call(60, inside_jvm.comes_to_rest)


def test_a_wrong_index_is_no_failed_proof(start):
    """The call fails, and the entry then goes to a launched prover."""
    lean = start(lambda index: index | {"andCommute": index["orCommute"]})
    with pytest.raises(WorkerCallError, match="does not define `andCommute`"):
        report(lean, *PROOFS[1][:2])
