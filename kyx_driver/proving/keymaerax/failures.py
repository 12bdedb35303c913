"""Says in plain words why a tactic failed or a tool broke. The prover's own text may follow."""

import re

_MAX_DETAIL = 1500
_FORMULA_OF_A_GOAL = re.compile(r"^(==>)? *(-?\d+): +(.*)\t\w+[})]*$", re.MULTILINE)
_CLASS_NAME = re.compile(r"\b(?:[a-z]\w*\.){2,}(?=[A-Z])")
_JAVA = re.compile(r"[A-Z]\w*(?:Exception|Error)\b|assertion failed|requirement failed|^null$")
_STALE_LOCATORS = (
    re.compile(r"Not found: locator [^\"\n]*\"(?P<quoted>.*)\"\n"),
    re.compile(r"is not of expected shape (?P<quoted>.*) in sequent"),
)
_STALE_LABELS = re.compile(r"has branch labels\n((?:\t.*\n)+)but no case for branch\n\t(.*)")
_CLASH = re.compile(
    r"Substitution clash:\s+USubst\w*\{\((?P<what>\w*).*\n"
    r"is not \((?P<bound>.*)\)-admissible\nfor (?P<term>.*)"
)
# Each message of the prover, with what it means.
_MEANINGS = {
    r"Not found: locator (.*)\nof position tactic (\w+)": r"`\2` finds no formula at \1",
    r"position (\S+) is not of expected shape (.*) in sequent": r"the tactic expects `\2` at \1",
    r"(.*): applied at position \S+ may point outside": r"`\1` points outside the goal",
    r"(\S+) applied at (\S+) on a non-matching": r"`\1` does not apply to the formula at \2",
    r"len\(v\), but (\d+)!=(\d+)": r"the tactic has \1 branches where the proof has \2",
    r"Z3 timeout of (\d+)s exceeded": r"Z3 gave no answer within \1 s",
    r"CoSets are infinite": "a step cannot see into a named program; `expandAllDefs` opens it",
}
_BREAKDOWNS = {
    "OutOfMemoryError": "Java ran out of memory; allow more, as with KYX_JAVA_OPTS=-Xmx4g",
    "StackOverflowError": "Java ran out of stack, on a deep formula or a tactic that never ends",
    "NoClassDefFound|ExceptionInInitializer": "the JAR is damaged or does not fit this Java",
    r"java\.io\.": "KeYmaera X could not read or write one of its files",
    r"Tool\w+Exception|Mathlink": "KeYmaera X lost its tool for arithmetic",
    "ProverSetup": "KeYmaera X could not set itself up",
}
_ARGUMENTS = re.compile(r"Definition (.*) as (.*) must declare arguments \{?([^}\n]*)\}?")


def tactic_failure(output: str) -> str:
    """Returns why a tactic failed, from all that the prover printed."""
    parts = []
    if step := re.search(r"\(Failed on branch (?!_\))(.*)\)", output):
        parts.append(f"the tactic failed in: {short(step[1])}")
    if goal := re.search(r"Cannot reduce the following formula to True:\n(.*)", output):
        parts.append("Z3 could not close: " + short(re.sub(r"^(\\forall \S+ )+", "", goal[1])))
    elif cause := _first_message(output):
        parts.append(_explained(cause, is_from_java="\nCaused by: java." in output))
    return "\n".join(parts) or "the tactic failed"


def breakdown(said: str) -> str:
    """Returns the cause of a crash, given the line that shows it."""
    plain = (words for sign, words in _BREAKDOWNS.items() if re.search(sign, said))
    return f"{words} ({said})" if (words := next(plain, None)) else said


def parse_failure(said: str) -> str:
    """Returns why the prover did not read an archive, given the first line of its complaint."""
    if not (clash := _ARGUMENTS.search(said)):
        return said
    what, body, names = clash.groups()
    if what.startswith("."):
        return f"a definition binds `{names}`, and so cannot take `{body}` as an argument"
    return f"the definition of `{what}` reads {names} where that is bound, so it must take it"


def stale_quotations(output: str) -> tuple[list[str], list[str]]:
    """Returns the locator or the labels that found nothing, and the formulas that were there."""
    cause = _first_message(after_start(output)) + "\n"
    if labels := _STALE_LABELS.search(cause):
        return labels[1].strip().split("\n\t"), [labels[2]]
    for pattern in _STALE_LOCATORS:
        if locator := pattern.search(cause):
            return [locator["quoted"]], [formula for _, _, formula in _goal(cause)]
    return [], []


def after_start(output: str) -> str:
    """Returns the output without the banner, which speaks of errors on every healthy start."""
    return re.split(r"^Proving .* \.\.\.\n", output, flags=re.MULTILINE)[-1]


def short(text: str) -> str:
    """Returns the text on one line, cut off if it is very long."""
    text = " ".join(text.split())
    return text if len(text) <= _MAX_DETAIL else f"{text[:_MAX_DETAIL]} ..."


def _first_message(output: str) -> str:
    return re.split(r"\n(?:in |\tat |Caused by)", output.replace("\r\n", "\n").strip())[0]


def _goal(cause: str) -> list[tuple[str, str, str]]:
    """Returns the lines of the open goal. A whole proof is printed with its conclusion first."""
    return _FORMULA_OF_A_GOAL.findall(cause.rpartition("\n  from\n")[2])


def _explained(cause: str, is_from_java: bool) -> str:
    if clash := _CLASH.search(cause):
        return f"{_clash(clash, cause)}\nKeYmaera X says: {short(cause)}"
    for pattern, meaning in _MEANINGS.items():
        if found := re.search(pattern, cause):
            goal = "; ".join(f"{number}: {formula}" for _, number, formula in _goal(cause))
            return short(found.expand(meaning)) + (f"\nthe goal has {short(goal)}" if goal else "")
    said = short(_CLASS_NAME.sub("", _FORMULA_OF_A_GOAL.sub(r"\1 \2: \3", cause)))
    if "ubstitution clash" in said:
        plain = "a step would bind a variable that is free in what it substitutes"
    elif is_from_java or _JAVA.search(said):
        plain = "a step broke down, most likely on a goal that it is not made for"
    else:
        return said
    return f"{plain}\nKeYmaera X says: {said}"


def _clash(clash: re.Match[str], cause: str) -> str:
    if clash["what"] and clash["bound"] == "all":
        return (
            f"KeYmaera X cannot expand `{clash['what']}`, which reads a program variable or names "
            "a program; write its body in its place"
        )
    step = re.search(r"tactic '(\w+)'", cause)
    who = f"`{step[1]}`" if step else "a step"
    return (
        f"{who} would put `{short(clash['term'])}` where a program or a quantifier binds "
        f"{clash['bound'].strip('{}')}, which would change its meaning"
    )
