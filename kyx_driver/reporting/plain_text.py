"""Results and runs as plain text."""

from collections.abc import Callable, Sequence
from textwrap import indent
from typing import TYPE_CHECKING

import click

from kyx_driver.audit.findings import Audit, RolesShown
from kyx_driver.dl.counterexample import Counterexample
from kyx_driver.dl.printer import show
from kyx_driver.dl.tree import variables
from kyx_driver.protocol.verdicts import Backend, Result, Verdict
from kyx_driver.reporting.escaping import assignments, lines, one_line

if TYPE_CHECKING:
    from kyx_driver.audit.mutation.trial import Trial
    from kyx_driver.project.selection import Selection
    from kyx_driver.simulation.trajectory import Trajectory


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    cells = [[one_line(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def results_text(results: list[Result], selection: "Selection", colour: bool = False) -> str:
    if not results:
        return "\n".join(["Nothing to check.", *scope_lines(selection)])
    label = labeller(selection)
    rows = [
        (
            label(each),
            each.expected,
            each.verdict,
            each.backend,
            "cached" if each.cached else f"{each.seconds:.1f} s",
            "ok" if each.ok else "NOT AS EXPECTED",
        )
        for each in results
    ]
    header, *body = table([("variant", "expected", "verdict", "back end", "time", ""), *rows])
    if colour:
        body = [
            click.style(row, fg="green" if r.ok else "red")
            for row, r in zip(body, results, strict=True)
        ]
    details = [
        f"{one_line(label(each))}: {each.verdict} ({each.backend.full_name})\n"
        f"{indent(text, '  ')}\n"
        for each in results
        if (text := result_details(each))
    ]
    return "\n".join([*details, header, *body, "", *_summary(results), *scope_lines(selection)])


def labeller(selection: "Selection") -> "Callable[[Result | Audit | Trial], str]":
    """Where claims come from several files, each is named as a target would name it."""
    bare = {(job.source, job.name) for job in selection.bare if job.name != job.source}
    several = len({job.source for job in selection.jobs}) > 1
    return lambda e: f"{e.file}#{e.name}" if several and (e.file, e.name) in bare else e.name


def scope_lines(selection: "Selection") -> list[str]:
    """What a reader might take for checked, and was not."""
    skipped = [
        one_line(f"Passed over {each.file}:{each.line}: `{each.name}`; {each.reason}.")
        for each in selection.passed_over
    ]
    return skipped + ["These are the bundled case study's results."] * selection.bundled


def result_details(result: Result) -> str:
    parts = [f"invariant found: {result.invariant}"] if result.invariant else []
    parts += [result.detail] if result.detail else []
    parts += [counterexample_text(result.counterexample)] if result.counterexample else []
    parts += [f"full log: {result.log}"] if result.log and not result.ok else []
    return lines("\n".join(parts))


def counterexample_rows(found: Counterexample) -> list[tuple[str, str, str]]:
    rows = [
        ("", "parameters", assignments(found.parameters)),
        ("", "start", assignments(found.start)),
    ]
    rows = [row for row in rows if row[2]]
    rows += [(str(step.cycle or ""), step.action, assignments(step.values)) for step in found.steps]
    return [*rows, ("", "broken", found.broken)]


def counterexample_text(found: Counterexample) -> str:
    return "\n".join(table([("cycle", "step", "values"), *counterexample_rows(found)]))


def _summary(results: list[Result]) -> list[str]:
    summary = [f"{sum(each.ok for each in results)} of {len(results)} as expected."]
    shown = {(each.file, each.name, each.backend, each.verdict) for each in results}
    for file, name, backend, verdict in sorted(shown):
        other = next(each for each in Backend if each is not backend)
        if verdict is Verdict.PROVED and (file, name, other, Verdict.REFUTED) in shown:
            summary.append(
                f"The back ends contradict each other on {one_line(name)}. Trust neither."
            )
    if all(each.backend is Backend.BUILTIN for each in results):
        summary.append("KeYmaera X did not run: these are the built-in checker's verdicts.")
    return summary


def role_lines(roles: RolesShown) -> list[str]:
    """Roles that are just the programs of their names take one line together."""
    parts = {role: " ... ".join(words) or "none found" for role, words in roles.parts.items()}
    rows = [f"{role}: {words}" for role, words in parts.items()]
    if all(words.removesuffix(";").isidentifier() for words in parts.values()) and parts:
        rows = [", ".join(rows).replace(";", "")]
    return rows + [f"unclear: {each}" for each in roles.doubts]


def trajectory_text(trajectory: "Trajectory") -> str:
    how = "in exact arithmetic" if trajectory.exact else "approximately"
    ran = f"Ran {trajectory.cycle} cycles, up to time {float(trajectory.time):g}, {how}."
    if trajectory.fallbacks is not None:
        ran += f"\nThe controller took its fallback in {trajectory.fallbacks} of them."
    ran = lines("\n".join([*role_lines(trajectory.roles), ran]))
    if (violation := trajectory.violation) is None:
        return f"{ran}\nNo violation on this run. That is no proof."
    first = violation.sample
    state = {
        name: f"{float(first.state[name]):.6g}" for name in sorted(variables(trajectory.guarantee))
    }
    when = f"at time {float(first.time):.6g}, in cycle {first.cycle}"
    when += ", between two samples" if violation.between_samples else ""
    return (
        f"{ran}\nFirst violation {when}: `{show(trajectory.guarantee)}` with {assignments(state)}"
    )
