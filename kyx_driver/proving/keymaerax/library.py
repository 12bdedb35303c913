"""KeYmaera X's library of tactics and lemmas, of which a resident prover loads what it needs.

A stock start loads all of it, which is half of that start. The prover also has a mode in which each
tactic and lemma registers itself when its definition is first evaluated. Its own code reaches them
in that way, and only the text of a tactic looks one up by name. So the warm-up makes an index of
the definition behind each name, and those that a text names are evaluated before it is parsed.
No verdict rests on the index: the prover's core checks each step as ever.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from kyx_driver.proving.keymaerax.scala import (
    PACKAGE,
    find_method,
    initialized,
    invoke,
    java_class,
    prover_object,
    singleton,
)

# For each name, a class, one of its methods, and the types of that method's parameters.
Index = dict[str, list[str]]
_LEMMAS = f"{PACKAGE}.btactics.Ax$"
COMMON_TACTICS = f"{PACKAGE}.btactics.TactixLibrary$"


class Library:
    """The library of the KeYmaera X in this process, which it starts. With no index it is whole."""

    def __init__(self, index: Index | None) -> None:
        self._unloaded = dict(index or {})
        self._owners = sorted({place[0] for place in self._unloaded.values()})
        options = singleton("scala.collection.immutable.Map").empty()
        prover_object("Configuration").setConfiguration(prover_object("FileConfiguration"))
        prover_object("cli.KeYmaeraX").initializeBackend(options, "")
        self.z3 = prover_object("btactics.ToolProvider").qeTool(singleton("scala.None")).get()
        options = options.updated("INIT_DERIVATION_INFO_REGISTRY", str(index is None))
        prover_object("tools.KeYmaeraXTool").init(options)
        # In the order of a stock start. Once it knows an axiom, the prover keeps to this mode.
        initialized(_LEMMAS)
        initialized(COMMON_TACTICS)

    def load(self, text: str) -> None:
        """Loads the tactics and lemmas whose names occur in a text."""
        words = set(re.findall(r"\w+", text))
        named = [n for n in self._unloaded if n in words or (not n.isidentifier() and n in text)]
        with self._without_deriving():
            for name in named:
                if not _is_registered(name):
                    _evaluate(find_method(*self._unloaded[name]))
                if not _is_registered(name):
                    raise LookupError(f"KeYmaera X does not define `{name}` where the index says")
                del self._unloaded[name]

    def is_intact(self) -> bool:
        """Says whether all classes can still load, which one that was stopped in that cannot."""
        try:
            with self._without_deriving():
                for owner in self._owners:
                    initialized(owner)
        except java_class("java.lang.LinkageError"):
            return False
        return True

    def make_index(self) -> Index:
        """Evaluates every definition that is not loaded, and returns the index of them."""
        with self._without_deriving():
            return _index_of_tactics() | _index_of_lemmas()

    @contextmanager
    def _without_deriving(self) -> Iterator[None]:
        """As in a stock start, Z3 gets no time for the lemmas that it cannot derive."""
        usual = self.z3.getOperationTimeout()
        self.z3.setOperationTimeout(0)
        try:
            yield
        finally:
            self.z3.setOperationTimeout(usual)


def registered_names() -> set[str]:
    """Returns the names by which a tactic's text can call what is loaded."""
    return set(str(_registry().allInfo().keys().mkString("\n")).split("\n"))


def _index_of_tactics() -> Index:
    """Gives each new name to the first definition whose evaluation registers it."""
    providers = java_class("org.reflections.Reflections")(f"{PACKAGE}.btactics").getSubTypesOf(
        initialized(f"{PACKAGE}.btactics.TacticProvider")
    )
    others = sorted({str(each.getName()) for each in providers} - {COMMON_TACTICS})
    index: Index = {}
    known = registered_names()
    for owner in [COMMON_TACTICS, *others]:
        for method in _definitions(owner, "bellerophon.BelleExpr"):
            _evaluate(method)
            if _registry().allInfo().size() > len(known):
                now = registered_names()
                index |= dict.fromkeys(now - known, _place(method))
                known = now
    return index


def _index_of_lemmas() -> Index:
    """Lists each lemma under its name in code, and under the one that `useAt` quotes."""
    index: Index = {}
    for method in _definitions(_LEMMAS, "btactics.macros.StorableInfo"):
        if method.getParameterCount() == 0:
            # One that cannot be derived has registered itself all the same.
            info = _evaluate(method) or _registry().allInfo().apply(method.getName())
            index |= dict.fromkeys(
                [str(info.codeName()), str(info.canonicalName())], _place(method)
            )
    return index


def _definitions(owner: str, result: str) -> list[Any]:
    """Returns the methods of a Scala object that give such a result, without the compiler's own."""
    wanted = initialized(f"{PACKAGE}.{result}")
    methods = initialized(owner).getDeclaredMethods()
    fitting = (each for each in methods if wanted.isAssignableFrom(each.getReturnType()))
    return sorted((each for each in fitting if "$" not in str(each.getName())), key=_place)


def _place(method: Any) -> list[str]:
    parts = [method.getDeclaringClass(), method, *method.getParameterTypes()]
    return [str(each.getName()) for each in parts]


def _evaluate(method: Any) -> Any:
    """Returns what a definition gives, or None. It registers itself before it reads an argument."""
    with suppress(java_class("java.lang.Throwable")):
        return invoke(method, *[None] * method.getParameterCount())
    return None


def _is_registered(name: str) -> bool:
    registry = _registry()
    return bool(registry.hasCodeName(name) or registry.byCanonicalName().contains(name))


def _registry() -> Any:
    return prover_object("btactics.macros.DerivationInfo")
