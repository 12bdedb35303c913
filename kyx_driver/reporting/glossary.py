"""What the terms of the output mean, for a reader who has never used a theorem prover."""

import re
from collections.abc import Mapping

from kyx_driver.project.manifest.finding_kinds import FindingKind
from kyx_driver.proving.verdicts import Backend, Verdict

_CHECKER = "kyx-driver's own, smaller stand-in for a theorem prover"

OF_VERDICTS = {
    "variant": "a model with a claim, such as that it never collides; see `kyx-run list`",
    "expected": "the verdict that it should get, since some variants are wrong on purpose",
    "verdict": "what came of checking the claim",
    Verdict.PROVED: "the claim holds in every run of the model",
    Verdict.REFUTED: "one run of the model was shown to break the claim",
    Verdict.UNPROVED: "neither a proof nor such a run was found, so the claim may hold or not",
    Verdict.TIMEOUT: "the time ran out before there was an answer",
    Verdict.UNSUPPORTED: "the model uses something that this back end cannot handle",
    Verdict.ERROR: "the model has a mistake, or a tool broke",
    "back end": "the tool that gave the verdict",
    Backend.KEYMAERAX: "KeYmaera X, a theorem prover for controllers and their physics",
    Backend.BUILTIN: f"the built-in checker: {_CHECKER}",
    "cached": "taken from an earlier check, since nothing has changed",
    "invariant": "a condition that every control cycle keeps true, on which a proof rests",
    "counterexample": "a run that breaks the claim",
    "tactic": "a script of proof steps for KeYmaera X",
    "ODE": "the differential equations by which the system moves",
    "entry": "one claim in a .kyx file",
}

OF_AUDITS = {
    "audit": "a search for wrong reasons why a claim may hold, which a proof does not rule out",
    "finding": "such a reason; it is expected if the project's models/manifest.yaml lists it",
    FindingKind.VACUOUS: "the assumptions contradict each other, so anything follows",
    FindingKind.BLOCKED: "no control cycle can ever complete",
    FindingKind.DEAD_BRANCH: "a branch of the program can never be taken",
    FindingKind.ZERO_DIVISOR: "the model may divide by zero",
    FindingKind.EXPLOITS_ENVIRONMENT: "the claim needs the surroundings to make way",
    FindingKind.UNCHALLENGED: "the claim holds even if the controller never intervenes",
    FindingKind.TIME_STOPS: "from some state the model lets no more time pass",
    FindingKind.BETWEEN_SAMPLES: "the claim holds at the sampling instants, and breaks in between",
    FindingKind.SAFE_BY_DOMAIN: "the model simply ends the motion before the claim would break",
    FindingKind.SINGLE_CYCLE: "the claim covers one control cycle only",
    FindingKind.UNUSED_ASSUMPTION: "the proof does not need one of the assumptions",
    "warning": "a finding that fails the audit only with `--strict`",
    "partly audited": "some of the audit's questions stayed open; `kyx-run audit NAME` lists them",
    "not audited": "none of the audit's questions was answered",
    "built-in checker": _CHECKER,
}

OF_PROOF_FILES = {
    "archives": "the .kyx files in proofs/, which hold each variant as KeYmaera X reads it",
    "record": "proofs/record.json, which keeps KeYmaera X's last verdict on each of them",
}


def explained(text: str, meanings: Mapping[str, str]) -> str:
    """Returns the text, and under it the meaning of each of these terms that it uses."""
    used = [
        term for term in meanings if re.search(rf"(?i)(?<![\w-]){term}(?:s|ed)?(?![\w-])", text)
    ]
    width = max(map(len, used), default=0)
    legend = [f"  {term.ljust(width)}  {meanings[term]}" for term in used]
    return "\n".join([text, "", *legend]) if legend else text
