"""Calls into KeYmaera X through JPype. This runs in a worker, whose process is the JVM."""

import re
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

_PACKAGE = "edu.cmu.cs.ls.keymaerax"
_STARTS_BY_EXPANDING = re.compile(r"\s*expandAllDefs\s*;")
_resident: "_Prover | None" = None


@dataclass(frozen=True)
class Report:
    status: str | None  # None if the archive did not parse
    message: str = ""
    open_goals: tuple[str, ...] = ()


def start(library: Path, options: list[str], jar: Path, home: Path, temp: Path) -> None:
    global _resident
    import jpype

    jpype.startJVM(str(library), *options, classpath=[str(jar)], interrupt=False)
    _resident = _Prover(jpype, home / "cache" / "lemmadb", temp)


def prove(text: str, name: str, seconds: int) -> Report:
    assert _resident is not None
    return _resident.prove(text, name, seconds)


class _Prover:
    def __init__(self, jpype: Any, lemmas: Path, temp: Path) -> None:
        self._jpype = jpype
        self._lemmas = lemmas
        self._temp = temp
        self._no_options = self._scala("scala.collection.immutable.Map").empty()
        self._none = self._scala("scala.None")
        self._own("Configuration").setConfiguration(self._own("FileConfiguration"))
        self._own("cli.KeYmaeraX").initializeProver(self._no_options, "")
        self._z3 = self._own("btactics.ToolProvider").qeTool(self._none).get()
        self._z3_timeout = self._z3.getOperationTimeout()
        self._library = {path for path in lemmas.rglob("*") if "qecache" not in path.parts}

    def _scala(self, name: str) -> Any:
        return getattr(self._jpype.JClass(f"{name}$"), "MODULE$")

    def _own(self, name: str) -> Any:
        return self._scala(f"{_PACKAGE}.{name}")

    def _forget(self) -> None:
        """Drops all that earlier proofs left: invariant hints, QE results, lemmas and limits."""
        self._own("tools.KeYmaeraXTool").init(self._no_options)
        self._own("lemma.LemmaDBFactory").lemmaDB().clearCache()
        self._z3.setOperationTimeout(self._z3_timeout)
        for path in {*self._lemmas.rglob("*"), *self._temp.glob("z3*.smt2")} - self._library:
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)

    def prove(self, text: str, name: str, seconds: int) -> Report:
        self._forget()
        try:
            entries = self._own("parser.ArchiveParser").parse(text)
        except self._jpype.JException as error:
            return Report(None, str(error.toString()))
        entry = entries.head()
        if entries.size() != 1 or str(entry.name()) != name:
            return Report(None, "KeYmaera X found other entries in the archive than expected")
        formula, definitions = entry.model(), entry.defs()
        if entry.tactics().isEmpty():
            tactic = self._own("btactics.TactixLibrary").autoClose()
        else:
            source, tactic = str(entry.tactics().head()._2()), entry.tactics().head()._3()
            if _STARTS_BY_EXPANDING.match(source):
                formula, definitions = self._expanded(entry), self._needed(definitions, source)
        statistics = self._own("cli.KeYmaeraXProofChecker").prove(
            name,
            formula,
            text,
            definitions,
            "tactic",
            tactic,
            seconds,
            self._none,
            self._no_options,
        )
        proof = statistics.witness()
        goals = _items(proof.get().subgoals()) if proof.isDefined() else []
        return Report(str(statistics.status()).upper(), "", tuple(str(g.toString()) for g in goals))

    def _expanded(self, entry: Any) -> Any:
        """Takes the tactic's first step, with the prover's own `expandAllDefs`.

        The prover sorts all definitions again at each later step, which takes most of a proof's
        time. It is the same proof without those that nothing mentions any more.
        """
        start = self._own("pt.ProvableSig").startProof(entry.sequent(), entry.defs())
        everything = self._scala("scala.collection.immutable.Nil")
        step = self._own("btactics.TactixLibrary").expandAllDefsFw(everything).result(start)
        (goal,) = _items(step.subgoals())
        # The very check by which the prover accepts a finished proof of the entry.
        if not goal.equals(entry.defs().exhaustiveSubst(entry.sequent())):
            raise RuntimeError("expanding the definitions changed the claim")
        return goal.succ().head()

    def _needed(self, definitions: Any, tactic: str) -> Any:
        table = definitions.decls()
        bodies = {}
        for key in _items(table.keys()):
            body = table.apply(key).interpretation().toOption()
            if body.isDefined() and body.get().isDefined():
                bodies[str(key.prettyString())] = key, str(body.get().get().prettyString())
        mentions = [re.sub(r"(?s)/\*.*?\*/", "", tactic)]
        while mentions:
            words = set(re.findall(r"\w+", mentions.pop()))
            mentions += [bodies.pop(word)[1] for word in words & bodies.keys()]
        for key, _ in bodies.values():
            table = table.removed(key)
        return self._jpype.JClass(f"{_PACKAGE}.parser.Declaration")(table)


def _items(collection: Any) -> list[Any]:
    iterator, items = collection.iterator(), []
    while iterator.hasNext():
        items.append(iterator.next())
    return items
