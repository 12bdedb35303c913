"""Audits, comparisons and mutation trials as plain text."""

from collections import Counter
from textwrap import indent

from kyx_driver.control.audit.comparison import Comparison
from kyx_driver.control.audit.findings import Audit, Extent, Finding, Status
from kyx_driver.control.audit.mutation.effects import Effect
from kyx_driver.control.audit.mutation.run import MutantOutcome, MutantResult, MutationReport
from kyx_driver.project.manifest.finding_kinds import FindingKind
from kyx_driver.project.selection import Selection
from kyx_driver.proving.budgets import MORE_TIME
from kyx_driver.reporting.escaping import assignments, lines, one_line
from kyx_driver.reporting.plain_text import counterexample_text, labeller, role_lines, scope_lines


def audit_text(audits: list[Audit], selection: Selection, notes: bool, brief: bool) -> str:
    """If `brief`, only those that need attention are shown in full."""
    label, mistakes = labeller(selection), list(map(str, selection.input_errors))
    parts = [
        one_line(label(each) + ("" if each.extent is Extent.FULL else f" ({each.extent})"))
        + f"\n{indent(lines(_audit(each, notes, mistakes)), '  ')}"
        for each in audits
        if not brief or not each.ok or any(f.kind not in each.expected for f in each.flaws)
    ]
    if brief:
        groups = {
            f"With the expected finding {kind}": [
                e for e in audits if kind in e.expected and e.has(kind)
            ]
            for kind in FindingKind
        } | {
            "Partly audited": [e for e in audits if e.extent is Extent.PARTIAL],
            "Not audited": [e for e in audits if e.extent is Extent.NONE],
        }
        named = {heading: ", ".join(map(label, group)) for heading, group in groups.items()}
        parts += [one_line(f"{heading}: {names}.") for heading, names in named.items() if names]
    counts = Counter(each.extent for each in audits)
    summary = [f"{sum(each.ok for each in audits)} of {len(audits)} as expected"]
    summary += [f"{counts[e]} {e}" for e in (Extent.PARTIAL, Extent.NONE) if counts[e]]
    if warned := sum(any(_label(f, e) == "warning" for f in e.findings) for e in audits):
        summary.append(f"{warned} with a warning")
    last = f"{'; '.join(summary)}. Audited by the built-in checker."
    if not brief:
        parts.append("")
    return "\n".join([*parts, last, *scope_lines(selection)])


def _label(finding: Finding, audit: Audit) -> str:
    if finding.kind in audit.expected:
        return "expected finding"
    if finding.kind.is_warning and not audit.strict:
        return "warning"
    return "note" if finding.kind.is_note else "FINDING"


def _audit(audit: Audit, notes: bool, mistakes: list[str]) -> str:
    if any(each.reason in mistakes for each in audit.checks):
        return "error: it has a mistake, which is named below"
    rows = role_lines(audit.roles)
    hidden = () if notes else {FindingKind.UNUSED_ASSUMPTION}.difference(audit.expected)
    for finding in (each for each in audit.findings if each.kind not in hidden):
        rows.append(f"{_label(finding, audit)}: {finding.kind}: {finding.message}")
        if finding.counterexample:
            rows.append(indent(counterexample_text(finding.counterexample), "  "))
        elif finding.state:
            rows.append(f"  for instance {assignments(finding.state)}")
    rows += [f"MISSING: the manifest expects {kind}, which was not found" for kind in audit.missed]
    rows += [f"the manifest need not expect {kind} here" for kind in audit.obsolete]
    groups: dict[tuple[str, str], list[str]] = {}
    for check in audit.checks:
        if check.kind in hidden or check.kind is FindingKind.SINGLE_CYCLE:
            continue
        if check.status is not Status.FOUND or check.reason:
            shown = Status.UNDECIDED if check.status is Status.FOUND else check.status
            groups.setdefault((shown, check.reason), []).append(check.kind)
    for (status, reason), kinds in groups.items():
        rows.append(f"{status}: {', '.join(kinds)}" + (f" ({reason})" if reason else ""))
    limited = (e for e in audit.checks if e.cut_short and e.status is not Status.ERROR)
    as_expected = [kind for kind in audit.expected if audit.has(kind)]
    if kinds := [each.kind for each in limited if each.kind not in (*hidden, *as_expected)]:
        rows.append(f"{', '.join(kinds)}: {MORE_TIME}")
    return "\n".join(rows)


def comparison_text(comparisons: list[Comparison], selection: Selection) -> str:
    """Returns how each pair of controllers stands, with the evidence."""
    parts = []
    for comparison in comparisons:
        rows = [f"assuming {comparison.assuming}"]
        for direction in (comparison.forth, comparison.back):
            for result in direction.results:
                rows.append(
                    f"{one_line(result.name)}: {result.verdict} ({result.backend.full_name})"
                )
                if result.counterexample:
                    state = assignments(result.counterexample.parameters)
                    rows.append(f"  only {one_line(direction.narrower)} accepts at {state}")
                elif result.detail:
                    rows.append(indent(result.detail, "  "))
        parts.append(one_line(comparison.summary) + "\n" + indent(lines("\n".join(rows)), "  "))
    return "\n\n".join(parts + scope_lines(selection))


def meaning(tried: MutantResult) -> str:
    """The heading under which a mutant is shown."""
    by = tried.result.backend.full_name
    if tried.outcome is MutantOutcome.SURVIVED and tried.effect is Effect.STRICTER:
        return f"survived by being more cautious (proved by {by})"
    return {
        MutantOutcome.SURVIVED: (
            f"survived: slack in the design, or a weak guarantee (proved by {by})"
        ),
        MutantOutcome.UNDECIDED: f"undecided by {by}",
        MutantOutcome.EQUIVALENT: "equivalent: it changes nothing (shown by the built-in checker)",
        MutantOutcome.KILLED: f"killed by a run that {by} checked",
    }[tried.outcome]


def by_meaning(
    trial: MutationReport, fates: tuple[MutantOutcome, ...]
) -> dict[str, list[MutantResult]]:
    """Returns the mutants with these outcomes, under headings that say what each means."""
    groups: dict[str, list[MutantResult]] = {}
    for fate in fates:
        for each in sorted(trial.mutants, key=lambda each: each.effect is Effect.STRICTER):
            if each.outcome is fate:
                groups.setdefault(meaning(each), []).append(each)
    return groups


def trial_summary(trial: MutationReport) -> str:
    """Returns one line that counts a claim's mutants, or says why it has none."""
    if trial.refusal:
        return f"not mutated: {trial.refusal}"
    counts = ", ".join(f"{count} {fate}" for fate, count in trial.counts.items())
    return f"{len(trial.mutants)} mutants: {counts}"


def mutation_text(trials: list[MutationReport], selection: Selection, everything: bool) -> str:
    """Returns the mutants that need attention, or with `everything` all of them."""
    label, parts = labeller(selection), []
    fates: tuple[MutantOutcome, ...] = (MutantOutcome.SURVIVED, MutantOutcome.UNDECIDED)
    if everything:
        fates += (MutantOutcome.EQUIVALENT, MutantOutcome.KILLED)
    for trial in trials:
        # A mistake ends the command as its error, and so is not shown here as well.
        summary = "not mutated" if trial.refusal in selection.input_errors else trial_summary(trial)
        rows = [f"{one_line(label(trial))}: {summary}"]
        for heading, group in by_meaning(trial, fates).items():
            rows += [f"  {heading}", *(f"    {e.mutant.place}: {e.mutant.change}" for e in group)]
        if count := sum(each.cut_short for each in trial.mutants):
            rows.append(f"  for {count} of them, {MORE_TIME}")
        parts.append(lines("\n".join(rows)))
    return "\n".join([*parts, *scope_lines(selection)])
