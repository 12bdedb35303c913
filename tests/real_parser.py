"""KeYmaera X's own two readers of archives, as oracles."""

from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.proving.keymaerax import inside_jvm
from kyx_driver.proving.keymaerax.expressions import as_ours
from kyx_driver.proving.keymaerax.scala import java_class, prover_object, scala_items
from tests.in_process import shared_pool


def theirs_in(text, old=False):
    """The names and expanded claims, or None if the text is refused."""

    def ask(slot, _):
        return slot._keymaerax()._running[0].call(600, _read, text, old)

    return shared_pool().in_slot(ask, None)


def _read(text, old):
    inside_jvm._resident.library.load(text)
    reader = prover_object("parser.KeYmaeraXArchiveParser" if old else "parser.ArchiveParser")
    try:
        entries = scala_items(reader.parse(text, not old))
    except java_class("java.lang.Throwable"):
        return None
    return [(str(entry.name()), _claim(entry)) for entry in entries]


def _claim(entry):
    try:
        return as_ours(entry.expandedModel())
    except UnsupportedError:
        return None
