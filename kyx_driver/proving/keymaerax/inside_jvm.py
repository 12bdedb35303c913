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
from kyx_driver.proving.keymaerax.expressions import as_ours, scala_items
from kyx_driver.proving.verdicts import Fact, LemmaProof

_PACKAGE = "edu.cmu.cs.ls.keymaerax"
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


def start(library: Path, options: list[str], jar: Path, home: Path, temp: Path) -> None:
    """Starts the JVM in this process, and KeYmaera X in it."""
    global _resident
    sys.modules["numpy"] = None  # type: ignore[assignment]  # JPype would load it, for nothing
    import jpype

    allow_deep_trees()
    # SIGTERM must end this process at once. JPype's handler would fail the proof as if the tactic
    # had, and can crash. The JVM's own, which -Xrs leaves out, may wait for the proof.
    jpype.startJVM(str(library), "-Xrs", *options, classpath=[str(jar)], interrupt=True)
    gc.freeze()  # JPype has Python collect whenever Java does, and these are all still in use
    _resident = _Prover(jpype, home, temp)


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
    return True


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
    def __init__(self, jpype: Any, home: Path, temp: Path) -> None:
        self._jpype = jpype
        self._home = home
        self._lemmas = lemmas = home / "cache" / "lemmadb"
        self._temp = temp
        self._confirmed: tuple[ProofRequest, Any, Any] | None = None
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

    @property
    def is_working(self) -> bool:
        stacks = self._jpype.JClass("java.lang.Thread").getAllStackTraces().values()
        return any(str(f.getClassName()).startswith(_PACKAGE) for stack in stacks for f in stack)

    def _forget(self) -> None:
        """Drops all that earlier proofs left: invariant hints, QE results, lemmas and limits."""
        self._confirmed = None
        self._own("tools.KeYmaeraXTool").init(self._no_options)
        self._own("lemma.LemmaDBFactory").lemmaDB().clearCache()
        self._z3.setOperationTimeout(self._z3_timeout)
        for path in {*self._lemmas.rglob("*"), *unanswered(self._temp)} - self._library:
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)

    def parse(self, text: str) -> list[Any]:
        try:
            return scala_items(self._own("parser.ArchiveParser").parse(text))
        except self._jpype.JException as error:
            raise _ParseError(str(error.toString())) from None

    def read(self, question: ProofRequest) -> ProofReport | None:
        self._forget()
        lemma_files.lend(self._home, question.lemmas)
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
        source, tactic = "", self._own("btactics.TactixLibrary").autoClose()
        if not entry.tactics().isEmpty():
            source, tactic = str(entry.tactics().head()._2()), entry.tactics().head()._3()
        if _STARTS_BY_EXPANDING.match(source) and not question.lemmas:
            with suppress(self._jpype.JException):  # then the tactic fails in the same way
                formula = self._expanded(entry, expanded)
                definitions = self._needed(definitions, source)
        self._z3.setOperationTimeout(question.z3_seconds or self._z3_timeout)
        statistics = self._own("cli.KeYmaeraXProofChecker").prove(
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
        new = self._jpype.JClass
        notes = (("tool", "KeYmaera X"), ("model", entry.fileContent()), ("tactic", tactic))
        evidence = new(f"{_PACKAGE}.tools.ToolEvidence")(
            self._list([new("scala.Tuple2")(*note) for note in notes])
        )
        stamped = self._own("lemma.Lemma").requiredEvidence(proof, self._list([evidence]))
        name = str(entry.name())
        lemma = new(f"{_PACKAGE}.lemma.Lemma")(
            proof, stamped, new("scala.Some")(f"user{os.sep}{name}")
        )
        return LemmaProof(name, str(lemma.toString()))

    def _list(self, items: list[Any]) -> Any:
        result = self._scala("scala.collection.immutable.Nil")
        for item in reversed(items):
            result = result.prepended(item)
        return result

    def _expanded(self, entry: Any, expected: Any) -> Any:
        """Takes the tactic's first step, with the prover's own `expandAllDefs`.

        The prover sorts all definitions again at each later step, which takes most of a proof's
        time. It is the same proof without those that nothing mentions any more.
        """
        start = self._own("pt.ProvableSig").startProof(entry.sequent(), entry.defs())
        everything = self._list([])
        step = self._own("btactics.TactixLibrary").expandAllDefsFw(everything).result(start)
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
        return self._jpype.JClass(f"{_PACKAGE}.parser.Declaration")(table)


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
