"""Results and runs as plain text."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from textwrap import indent
from typing import TYPE_CHECKING

import click

from kyx_driver.control.audit.findings import Audit
from kyx_driver.control.model.role_names import RoleSummary
from kyx_driver.dl.execution.counterexample import Counterexample
from kyx_driver.dl.execution.evaluation import holds
from kyx_driver.dl.printer import show
from kyx_driver.dl.tree import variables
from kyx_driver.proving.verdicts import Attempt, Backend, Ending, Method, Result, Verdict
from kyx_driver.reporting.counterexamples import ROUNDED, counterexample_rows
from kyx_driver.reporting.escaping import assignments, lines, one_line
from kyx_driver.reporting.glossary import OF_VERDICTS, explained

if TYPE_CHECKING:
    from kyx_driver.control.audit.mutation.run import MutationReport
    from kyx_driver.control.simulation.trajectory import Sample, Trajectory
    from kyx_driver.project.selection import Selection

_METHODS = {
    Method.SAVED_TACTIC: "the tactic saved in proofs/",
    Method.OWN_TACTICS: "the entry's own tactics",
    Method.QUICK_COUNTEREXAMPLE_SEARCH: "quick counterexample search",
    Method.COUNTEREXAMPLE_SEARCH: "counterexample search",
    Method.REFUTATION: "proof of the counterexample",
    Method.PROOF_SEARCH: "proof search",
    Method.FOUND_TACTIC: "the found tactic",
    Method.INVARIANT_SEARCH: "invariant search",
    Method.INDUCTION_SOLVING: "induction, solving the ODE",
    Method.INDUCTION_AUTO: "induction, then `auto`",
    Method.AUTOMATION: "automation",
    Method.EXPANDED_AUTOMATION: "automation, definitions expanded",
    Method.DIAGNOSIS: "search for the open obligation",
}
_ENDINGS = {
    Ending.UNPROVED: "no proof",
    Ending.TIMEOUT: "out of time",
    Ending.FOUND: "found one",
    Ending.NOTHING_FOUND: "found none",
    Ending.SET_ASIDE: "set aside for a counterexample",
}
_SHOWN_CYCLES = 8
_STOPGAP = (
    "a limit cut the entry's own tactics short, so they are not replaced and nothing is recorded:"
    " try a longer --timeout"
)


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """Returns the rows as lines whose columns are aligned."""
    cells = [[one_line(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def results_text(
    results: list[Result],
    selection: "Selection",
    colour: bool = False,
    columns: int | None = None,
    planned: int | None = None,
    explain: bool = False,
) -> str:
    """Returns the details and the table of a check.

    `planned` is how many results there would have been, if it ended early. With `explain`, the
    table comes first, and a legend last.
    """
    if not results and planned is None:
        return "\n".join(["Nothing to check.", *scope_lines(selection)])
    label = labeller(selection)
    details = [
        f"{one_line(label(each))}: {each.verdict} ({each.backend.full_name})\n"
        f"{indent(text, '  ')}\n"
        for each in results
        if (text := _worth_showing(each, selection))
    ]
    rows, checked_by = _result_rows(results, label, None if explain else columns)
    if colour:
        rows[1:] = (
            click.style(row, fg="green" if each.ok else "red")
            for row, each in zip(rows[1:], results, strict=True)
        )
    summary = _summary(results, planned)
    summary[0] += checked_by
    if results and not explain and all(each.backend is Backend.BUILTIN for each in results):
        summary.append("KeYmaera X did not run: these are the built-in checker's verdicts.")
    if any(each.counterexample and not _worth_showing(each, selection) for each in results):
        summary.append("To see the run that refutes a variant, name it: `kyx-run NAME`.")
    if explain and results:
        text = "\n".join([*rows, "", *summary, *scope_lines(selection), "", *details])
        return explained(text.rstrip(), OF_VERDICTS)
    shown = [*details, *rows, ""] if results else []
    return "\n".join([*shown, *summary, *scope_lines(selection)])


def _worth_showing(result: Result, selection: "Selection") -> str:
    """A mistake ends the command as its error, and so is not shown here as well."""
    if result.verdict is Verdict.ERROR and result.detail in map(str, selection.input_errors):
        return ""
    is_expected_run = result.ok and result.counterexample and not selection.is_named
    return "" if is_expected_run else result_details(result)


def _result_rows(
    results: list[Result], label: Callable[[Result], str], columns: int | None
) -> tuple[list[str], str]:
    """Where they are too wide and one back end gave them all, a sentence names it instead."""
    cells = [["variant", "expected", "verdict", "back end", "time", ""]]
    for each in results:
        took = "cached" if each.cached else f"{each.seconds:.1f} s"
        mark = "ok" if each.ok else "NOT AS EXPECTED"
        cells.append([label(each), each.expected, each.verdict, each.backend, took, mark])
    rows, backends = table(cells), {each.backend for each in results}
    if columns is None or max(map(len, rows)) <= columns or len(backends) != 1:
        return rows, ""
    return table([row[:3] + row[4:] for row in cells]), f" Checked by {backends.pop().full_name}."


def project_state(results: list[Result], selection: "Selection") -> str:
    """Returns the state of all that is watched, whether or not this round has checked it."""
    label = labeller(selection)
    failing = [
        f"  {one_line(label(e))}: {e.verdict}, expected {e.expected}" for e in results if not e.ok
    ]
    state = f"In all, {len(results) - len(failing)} of {len(results)} are as expected"
    return "\n".join([state + (". These are not:" if failing else "."), *dict.fromkeys(failing)])


def labeller(selection: "Selection") -> "Callable[[Result | Audit | MutationReport], str]":
    """Returns a function that names a claim, with its file where there are several."""
    bare = {(job.source, job.name) for job in selection.file_jobs if job.name != job.source}
    several = len({job.source for job in selection.jobs}) > 1
    return lambda e: f"{e.file}#{e.name}" if several and (e.file, e.name) in bare else e.name


def scope_lines(selection: "Selection") -> list[str]:
    """Returns a line for each thing that a reader might take for checked, and that was not."""
    skipped = [
        one_line(f"Passed over {each.file}:{each.line}: `{each.name}`; {each.reason}.")
        for each in selection.passed_over
    ]
    if selection.bundled:
        skipped.append("These are the bundled case study's results.")
    return skipped


def result_details(result: Result) -> str:
    """Returns all that there is to say of a result beyond its verdict."""
    parts = [f"invariant found: {result.invariant}"] if result.invariant else []
    parts += [result.detail] if result.detail else []
    parts += [counterexample_text(result.counterexample)] if result.counterexample else []
    parts += [_STOPGAP] if result.is_stopgap else []
    parts += [attempts_text(result.attempts)] if _shows_attempts(result) else []
    parts += [f"full log: {result.log}"] if result.log and not result.ok else []
    return lines("\n".join(parts))


def _shows_attempts(result: Result) -> bool:
    """Returns whether it is a failure of which the attempts say more than the detail does."""
    if result.ok or result.verdict in (Verdict.PROVED, Verdict.REFUTED):
        return False
    return len(result.attempts) > (1 if result.verdict is Verdict.ERROR else 0)


def attempts_text(attempts: Sequence[Attempt]) -> str:
    """Returns a line for each attempt: who tried what, for how long, and how it ended."""
    rows = []
    for each in attempts:
        ending = _ENDINGS.get(each.ending, each.ending)
        if each.cut_short and each.ending not in (Ending.TIMEOUT, Ending.SET_ASIDE, Ending.ERROR):
            ending += ", cut short"
        rows.append([each.backend, _METHODS[each.method], f"{each.seconds:.1f} s", ending])
    return "tried:\n" + indent("\n".join(table(rows)), "  ")


def counterexample_text(found: Counterexample) -> str:
    """Returns a counterexample as a table, without the middle of a long one."""
    rows = table([("cycle", "step", "values"), *counterexample_rows(found, _SHOWN_CYCLES)])
    return "\n".join(rows if found.exact else [*rows, ROUNDED])


def _summary(results: list[Result], planned: int | None) -> list[str]:
    good = sum(each.ok for each in results)
    summary = [f"{good} of {len(results)} as expected."]
    if planned is not None:
        summary = [f"Only {len(results)} of {planned} checked, and {good} of those as expected."]
    shown = {(each.file, each.name, each.backend, each.verdict) for each in results}
    for file, name, backend, verdict in sorted(shown):
        other = next(each for each in Backend if each is not backend)
        if verdict is Verdict.PROVED and (file, name, other, Verdict.REFUTED) in shown:
            summary.append(
                f"The back ends contradict each other on {one_line(name)}. Trust neither."
            )
    return summary


def role_lines(roles: RoleSummary) -> list[str]:
    """Roles that are just the programs of their names take one line together."""
    parts = {role: " ... ".join(words) or "none found" for role, words in roles.parts.items()}
    rows = [f"{role}: {words}" for role, words in parts.items()]
    if all(words.removesuffix(";").isidentifier() for words in parts.values()) and parts:
        rows = [", ".join(rows).replace(";", "")]
    return rows + [f"unclear: {each}" for each in roles.doubts]


def trajectory_text(trajectory: "Trajectory") -> str:
    """Returns how far a simulation ran, and where it first broke the guarantee."""
    how = "in exact arithmetic" if trajectory.exact else "approximately"
    ran = f"Ran {trajectory.cycle} cycles, up to time {float(trajectory.time):g}, {how}."
    if trajectory.fallbacks is not None:
        ran += f"\nThe controller took its fallback in {trajectory.fallbacks} of them."
    ran = lines("\n".join([*role_lines(trajectory.roles), ran]))
    if (violation := trajectory.violation) is None:
        return f"{ran}\nNo violation on this run. That is no proof."
    first, (sample, values) = violation.sample, _plainly_broken(trajectory, violation.sample)
    when = f"at time {float(first.time):.6g}, in cycle {first.cycle}"
    when += ", between two samples" if violation.between_samples else ""
    later = "" if sample is first else f" at time {float(sample.time):.6g}"
    broken = f"`{show(trajectory.guarantee)}` with {assignments(values)}{later}"
    return f"{ran}\nFirst violation {when}: {broken}"


def _plainly_broken(trajectory: "Trajectory", first: "Sample") -> tuple["Sample", dict[str, str]]:
    """Where a violation begins, its rounded values may still meet the guarantee."""
    names = sorted(variables(trajectory.guarantee))
    broken = [first, *(e for e in trajectory.samples if not e.holds and e.time >= first.time)]
    for sample in broken:
        values = {name: f"{float(sample.state[name]):.6g}" for name in names}
        if not holds(trajectory.guarantee, {n: Fraction(each) for n, each in values.items()}):
            return sample, values
    sample = next((each for each in broken if not holds(trajectory.guarantee, each.state)), first)
    return sample, {name: str(sample.state[name]) for name in names}
