"""KeYmaera X's own two readers of archives, as oracles."""

from contextlib import closing, contextmanager

from kyx_driver.base.worker import Crew
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.keymaerax import inside_jvm
from kyx_driver.keymaerax.expressions import as_ours, scala_items
from kyx_driver.keymaerax.home import warm_home
from kyx_driver.keymaerax.prover import KeymaeraxProver
from kyx_driver.keymaerax.toolchain import Arithmetic, find_toolchain


@contextmanager
def real_parser():
    """Gives a function from a text to its names and expanded claims, or None if it is refused."""
    with closing(Crew()) as crew:
        prover = KeymaeraxProver(warm_home(find_toolchain(Arithmetic()), crew, print), crew, True)
        prover.start()
        yield lambda text, old=False: prover._running[0].call(600, _read, text, old)


def _read(text, old):
    prover = inside_jvm._resident
    reader = prover._own("parser.KeYmaeraXArchiveParser" if old else "parser.ArchiveParser")
    try:
        entries = scala_items(reader.parse(text, not old))
    except prover._jpype.JException:
        return None
    return [(str(entry.name()), _claim(entry)) for entry in entries]


def _claim(entry):
    try:
        return as_ours(entry.expandedModel())
    except UnsupportedError:
        return None
