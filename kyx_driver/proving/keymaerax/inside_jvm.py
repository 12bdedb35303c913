"""Calls into KeYmaera X through JPype. This runs in a worker, whose process is the JVM."""

import gc
import os
import re
import shutil
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kyx_driver.dl import syntax as s
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.sameness import same_claim
from kyx_driver.dl.tree import allow_deep_trees
from kyx_driver.proving.keymaerax import lemma_files
from kyx_driver.proving.keymaerax.door import server
from kyx_driver.proving.keymaerax.door.answering import unanswered
from kyx_driver.proving.keymaerax.expressions import as_ours
from kyx_driver.proving.keymaerax.library import COMMON_TACTICS, Index, Library
from kyx_driver.proving.keymaerax.scala import (
    PACKAGE,
    find_method,
    invoke,
    java_class,
    prover_object,
    scala_items,
    scala_list,
    singleton,
)
from kyx_driver.proving.verdicts import Fact, LemmaProof

_STARTS_BY_EXPANDING = re.compile(r"\s*expandAllDefs\s*;")
_REST_SECONDS = 1.5
_resident: "_Prover | None" = None


OTHER_CLAIM = "OTHER CLAIM"


@dataclass(frozen=True)
class ProofRequest:
    """One entry with at most one tactic, for the resident prover."""

    text: str
    name: str
    seconds: int
    claim: s.Formula | None  # as we read it in the user's file, if we can
    lemmas: tuple[LemmaProof, ...] = ()
    exports_proof: bool = False
    z3_seconds: int | None = None  # for each call, where it is only a quick try
    wants_goals: bool = False


@dataclass(frozen=True)
class ProofReport:
    """What the resident prover says of a request."""

    status: str | None  # None if the archive did not parse
    message: str = ""
    open_goals: tuple[str, ...] = ()
    proof: LemmaProof | None = None
    goals: tuple[tuple[Fact, ...], ...] = ()


def start(
    library: Path, options: list[str], jar: Path, home: Path, temp: Path, index: Index | None
) -> None:
    """Starts the JVM in this process, and KeYmaera X in it."""
    global _resident
    sys.modules["numpy"] = None  # type: ignore[assignment]  # JPype would load it, for nothing
    import jpype

    allow_deep_trees()
    # SIGTERM must end this process at once. JPype's handler would fail the proof as if the tactic
    # had, and can crash. The JVM's own, which -Xrs leaves out, may wait for the proof.
    jpype.startJVM(str(library), "-Xrs", *options, classpath=[str(jar)], interrupt=True)
    gc.disable()  # JPype has Python collect whenever Java does; once between proofs is enough
    _resident = _Prover(home, temp, index)
    gc.freeze()


def read(question: ProofRequest) -> ProofReport | None:
    """Has the prover read the request. Returns None if it reads the claim that we mean."""
    assert _resident is not None
    return _resident.read(question)


def prove() -> ProofReport:
    """Runs the tactic of the request that was read last."""
    assert _resident is not None
    return _resident.prove()


def comes_to_rest() -> bool:
    """Says whether a proof that timed out has let go, so that the JVM can serve the next."""
    assert _resident is not None
    end = time.monotonic() + _REST_SECONDS
    while _resident.is_working or not server.is_idle():
        if time.monotonic() > end:
            return False
        time.sleep(0.05)
    return _resident.library.is_intact()


def make_index() -> Index:
    """Returns the index of the library. The prover is of no use after that."""
    assert _resident is not None
    return _resident.library.make_index()


def parse_error(text: str) -> str | None:
    """Returns the prover's complaint about an archive, or None if it parses."""
    assert _resident is not None
    try:
        _resident.parse(text)
    except _ParseError as error:
        return str(error)
    return None


class _ParseError(Exception):
    pass


class _Prover:
    def __init__(self, home: Path, temp: Path, index: Index | None) -> None:
        self._home = home
        self._lemmas = lemmas = home / "cache" / "lemmadb"
        self._temp = temp
        self._confirmed: tuple[ProofRequest, Any, Any] | None = None
        self._no_options = singleton("scala.collection.immutable.Map").empty()
        self._none = singleton("scala.None")
        self.library = Library(index)
        self._z3 = self.library.z3
        self._z3_timeout = self._z3.getOperationTimeout()
        self._own_lemmas = {path for path in lemmas.rglob("*") if "qecache" not in path.parts}

    @property
    def is_working(self) -> bool:
        stacks = java_class("java.lang.Thread").getAllStackTraces().values()
        return any(str(f.getClassName()).startswith(PACKAGE) for stack in stacks for f in stack)

    def _forget(self) -> None:
        """Drops all that earlier proofs left: invariant hints, QE results, lemmas and limits."""
        self._confirmed = None
        gc.collect()
        prover_object("tools.KeYmaeraXTool").init(self._no_options)
        prover_object("lemma.LemmaDBFactory").lemmaDB().clearCache()
        self._z3.setOperationTimeout(self._z3_timeout)
        for path in {*self._lemmas.rglob("*"), *unanswered(self._temp)} - self._own_lemmas:
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)

    def parse(self, text: str) -> list[Any]:
        self.library.load(text.partition("Tactic")[2])
        try:
            return scala_items(prover_object("parser.ArchiveParser").parse(text))
        except java_class("java.lang.Throwable") as error:
            raise _ParseError(str(error.toString())) from None

    def read(self, question: ProofRequest) -> ProofReport | None:
        self._forget()
        lemma_files.lend(self._home, question.lemmas)
        for lemma in question.lemmas:  # `useLemma` may run the lemma's own tactic
            self.library.load(lemma.text)
        try:
            entries = self.parse(question.text)
        except _ParseError as error:
            return ProofReport(None, str(error))
        entry = entries[0]
        if [str(each.name()) for each in entries] != [question.name] or entry.tactics().size() > 1:
            return ProofReport(OTHER_CLAIM, "other entries or tactics than the one it was given")
        expanded = entry.expandedModel()
        if question.claim is not None and not _means(expanded, question.claim):
            return ProofReport(OTHER_CLAIM, str(expanded.prettyString()))
        self._confirmed = question, entry, expanded
        return None

    def prove(self) -> ProofReport:
        assert self._confirmed is not None
        question, entry, expanded = self._confirmed
        formula, definitions = entry.model(), entry.defs()
        if entry.tactics().isEmpty():
            source, tactic = "", _tactic("autoClose")
        else:
            source, tactic = str(entry.tactics().head()._2()), entry.tactics().head()._3()
        if _STARTS_BY_EXPANDING.match(source) and not question.lemmas:
            with suppress(java_class("java.lang.Throwable")):  # the tactic fails in the same way
                formula = self._expanded(entry, expanded)
                definitions = self._needed(definitions, source)
        self._z3.setOperationTimeout(question.z3_seconds or self._z3_timeout)
        statistics = prover_object("cli.KeYmaeraXProofChecker").prove(
            question.name,
            formula,
            question.text,
            definitions,
            "tactic",
            tactic,
            question.seconds,
            self._none,
            self._no_options,
        )
        status, proof = str(statistics.status()).upper(), statistics.witness()
        if status == "PROVED" and question.exports_proof:
            return ProofReport(status, proof=self._stored(entry, source, proof.get()))
        goals = scala_items(proof.get().subgoals()) if proof.isDefined() else []
        with suppress(UnsupportedError):
            if question.wants_goals:
                return ProofReport(status, goals=tuple(map(_facts, goals)))
        return ProofReport(status, "", tuple(str(goal.toString()) for goal in goals))

    def _stored(self, entry: Any, tactic: str, proof: Any) -> LemmaProof:
        """Returns a proof as a stored lemma, with the evidence that `useLemma` reads."""
        notes = (("tool", "KeYmaera X"), ("model", entry.fileContent()), ("tactic", tactic))
        evidence = java_class(f"{PACKAGE}.tools.ToolEvidence")(
            scala_list([java_class("scala.Tuple2")(*note) for note in notes])
        )
        stamped = prover_object("lemma.Lemma").requiredEvidence(proof, scala_list([evidence]))
        name = str(entry.name())
        lemma = java_class(f"{PACKAGE}.lemma.Lemma")(
            proof, stamped, java_class("scala.Some")(f"user{os.sep}{name}")
        )
        return LemmaProof(name, str(lemma.toString()))

    def _expanded(self, entry: Any, expected: Any) -> Any:
        """Takes the tactic's first step, with the prover's own `expandAllDefs`.

        The prover sorts all definitions again at each later step, which takes most of a proof's
        time. It is the same proof without those that nothing mentions any more.
        """
        start = prover_object("pt.ProvableSig").startProof(entry.sequent(), entry.defs())
        step = _tactic("expandAllDefsFw", scala_list([])).result(start)
        (goal,) = scala_items(step.subgoals())
        # The very check by which the prover accepts a finished proof of the entry.
        if not (goal.ante().isEmpty() and scala_items(goal.succ()) == [expected]):
            raise RuntimeError("expanding the definitions changed the claim")
        return goal.succ().head()

    def _needed(self, definitions: Any, tactic: str) -> Any:
        table = definitions.decls()
        bodies = {}
        for key in scala_items(table.keys()):
            body = table.apply(key).interpretation().toOption()
            if body.isDefined() and body.get().isDefined():
                bodies[str(key.prettyString())] = key, str(body.get().get().prettyString())
        mentions = [re.sub(r"(?s)/\*.*?\*/", "", tactic)]
        while mentions:
            words = set(re.findall(r"\w+", mentions.pop()))
            mentions += [bodies.pop(word)[1] for word in words & bodies.keys()]
        for key, _ in bodies.values():
            table = table.removed(key)
        return java_class(f"{PACKAGE}.parser.Declaration")(table)


def _tactic(name: str, *lists: Any) -> Any:
    """Returns one of the prover's common tactics, whose arguments are all lists."""
    types = ["scala.collection.immutable.List"] * len(lists)
    return invoke(find_method(COMMON_TACTICS, name, *types), *lists)


def _means(theirs: Any, ours: s.Formula) -> bool:
    try:
        return same_claim(as_ours(theirs), ours)
    except Exception:  # unconfirmed, which must not pass for a reason to launch it instead
        return False


def _facts(goal: Any) -> tuple[Fact, ...]:
    given = [Fact(str(each.prettyString()), as_ours(each)) for each in scala_items(goal.ante())]
    wanted = (
        Fact(str(each.prettyString()), s.Not(as_ours(each))) for each in scala_items(goal.succ())
    )
    return (*given, *wanted)
