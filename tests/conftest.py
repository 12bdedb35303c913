import gc
import os
import shutil
import subprocess
import sys
from contextlib import closing

import pytest
from hypothesis import HealthCheck, settings

from kyx_driver.base.settings import collect_garbage_seldom, compute_on_one_thread
from kyx_driver.base.worker import WorkerGroup
from kyx_driver.proving.keymaerax.home import warm_home
from kyx_driver.proving.keymaerax.setup.jar import installed_path, is_installed
from kyx_driver.proving.keymaerax.setup.toolchain import Arithmetic, find_toolchain
from tests import in_process
from tests.support import ROOT

# Read before any test moves the cache.
REAL_JAR = is_installed() and os.path.abspath(os.environ.get("KEYMAERAX_JAR") or installed_path())
# A cache folder for the tests alone, in which their warmed home outlasts the session.
LASTING_CACHE = os.environ.get("KYX_TEST_CACHE") and os.path.abspath(os.environ["KYX_TEST_CACHE"])

# The tests start hundreds of processes, and each would compile the package anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
collect_garbage_seldom()
compute_on_one_thread()

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=HealthCheck
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The longest go first, so that no worker is left alone with one at the end.

    Each worker starts on its own part of this order, so only one waits for the prover's warm-up.
    """
    items.sort(key=lambda e: (not e.get_closest_marker("prover"), e.path.stem != "test_case_study"))


def pytest_collection_finish():
    """The modules and the tests stay, so no collection need look through them."""
    gc.freeze()


@pytest.fixture(scope="session")
def parse_tables(tmp_path_factory):
    """A cache with only these, which each process would else take a second to build."""
    folder = tmp_path_factory.mktemp("tables")
    build = "from kyx_driver.base.settings import *; from kyx_driver.dl.parsing.parser import *; "
    build += "use_grammar_cache(); parse_formula('true')"
    env = os.environ | {"KYX_CACHE_DIR": str(folder)}
    subprocess.run([sys.executable, "-c", build], env=env, cwd=ROOT, check=True)
    return folder


@pytest.fixture(scope="session")
def warmed_homes(tmp_path_factory):
    """The folder with the session's one warmed home. `warm_home` locks out the other workers."""
    session = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        session = session.parent
    with pytest.MonkeyPatch.context() as patch, closing(WorkerGroup()) as workers:
        patch.setenv("KYX_CACHE_DIR", LASTING_CACHE or str(session / "warmed"))
        patch.setenv("KEYMAERAX_JAR", REAL_JAR)
        patch.setenv("KYX_OFFLINE", "1")
        return warm_home(find_toolchain(Arithmetic()), workers, print).folder.parent


@pytest.fixture(autouse=True)
def isolated(request, tmp_path, tmp_path_factory, monkeypatch, parse_tables):
    """An empty folder and an empty cache. Only tests marked `prover` see the real JAR."""
    cache = tmp_path_factory.mktemp("cache")
    shutil.copytree(parse_tables, cache, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("KYX_OFFLINE", "1")
    monkeypatch.setenv("KYX_CACHE_DIR", str(cache))
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.delenv("KEYMAERAX_JAR", raising=False)
    for name in ("MAKEFLAGS", "VENV", "ARGS"):  # of the `make` that runs the tests
        monkeypatch.delenv(name, raising=False)
    if request.node.get_closest_marker("prover"):
        if not REAL_JAR:
            pytest.skip("KeYmaera X is not installed")
        monkeypatch.setenv("KEYMAERAX_JAR", REAL_JAR)
        (cache / "homes").symlink_to(request.getfixturevalue("warmed_homes"))
    in_process.note_environment()


@pytest.fixture(scope="session", autouse=True)
def shared_provers():
    yield
    in_process.close()


@pytest.fixture
def case_study(tmp_path):
    for folder in ("models", "templates", "proofs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    return tmp_path


@pytest.fixture
def temp(tmp_path_factory, monkeypatch):
    """Where the provers' sandboxes go."""
    folder = tmp_path_factory.mktemp("temp")
    monkeypatch.setenv("TMPDIR", str(folder))
    return folder
