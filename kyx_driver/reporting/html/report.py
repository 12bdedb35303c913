"""The safety-case report: one HTML file, and its summary in Markdown."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from kyx_driver.base.files import sha256
from kyx_driver.base.settings import VERSION
from kyx_driver.control.audit.findings import Extent
from kyx_driver.control.audit.mutation.run import MutantOutcome
from kyx_driver.control.model.assumptions import assumptions_of
from kyx_driver.control.simulation.scenes import NoRunError, counterexample_scene
from kyx_driver.dl import syntax as s
from kyx_driver.dl.parsing.parser import parse_formula
from kyx_driver.dl.printer import show
from kyx_driver.dl.tree import walk, without_annotations
from kyx_driver.project.manifest.finding_kinds import FindingKind
from kyx_driver.project.manifest.load import BUNDLED
from kyx_driver.proving.jobs import AUTO
from kyx_driver.proving.verdicts import Backend, Result
from kyx_driver.reporting import escaping
from kyx_driver.reporting.audit_text import by_meaning, trial_summary
from kyx_driver.reporting.counterexamples import counterexample_rows
from kyx_driver.reporting.html.mathematics import definitions_used, typeset
from kyx_driver.reporting.plain_text import role_lines
from kyx_driver.reporting.plots import Plotter
from kyx_driver.workflows.report import SafetyCase, Section


def html_report(case: SafetyCase) -> str:
    """Returns the report as one page that needs no other file."""
    jinja = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: escaping.lines(value) if type(value) is str else value,
    )
    jinja.filters |= {
        "math": typeset,
        "rows": lambda found: counterexample_rows(found, most_cycles=40),
        "assignments": escaping.assignments,
    }
    return jinja.get_template("report.html.j2").render(
        case=case,
        title=_title(case),
        version=VERSION,
        bundled=BUNDLED,
        sections=[_view(section, case) for section in case.sections],
        everywhere=_everywhere(case),
        builtin_only=all(result.backend is Backend.BUILTIN for result in case.results),
    )


def markdown_summary(case: SafetyCase) -> str:
    """Returns the report's verdicts and requirements as two tables."""

    def table(header: tuple[str, ...], rows: list[tuple[str, ...]]) -> list[str]:
        cells = [header, ("---",) * len(header), *(map(escaping.markdown, row) for row in rows)]
        return ["", *(f"| {' | '.join(row)} |" for row in cells)] if rows else []

    common = _everywhere(case)
    results = [
        (r.name, r.expected, r.verdict, r.backend.full_name, ", ".join(own))
        for section in case.sections
        for r in section.evidence.results
        for own in [[mark for mark in _marks(section, r) if mark not in common]]
    ]
    requirements = [(each.label, each.coverage, each.text) for each in case.requirements]
    return "\n".join([
        f"## {escaping.markdown(_title(case))}",
        *(["", BUNDLED] if case.manifest.bundled else []),
        *(["", f"This holds for every row: {', '.join(common)}."] if common else []),
        *table(("Variant", "Expected", "Verdict", "By", "Notes"), list(results)),
        *table(("Requirement", "Status", "Text"), list(requirements)),
        "",
    ])  # fmt: skip


def _title(case: SafetyCase) -> str:
    return case.manifest.keys.title or "Proof report"


def _marks(section: Section, result: Result) -> list[str]:
    """All that a reader must know before relying on the verdict."""
    evidence = section.evidence
    audit = evidence.audit
    marks = {
        "not as expected": not result.ok,
        "stale": section.stale,
        "cached": result.cached,
        "built-in only": all(each.backend is Backend.BUILTIN for each in evidence.results),
        **{f"audit: {finding.kind}": True for finding in audit.flaws},
        "one cycle only": audit.has(FindingKind.SINGLE_CYCLE),
        str(audit.extent): audit.extent is not Extent.FULL,
    }
    return [mark for mark, applies in marks.items() if applies]


def _everywhere(case: SafetyCase) -> list[str]:
    """The marks that every row of several has, which are said once."""
    rows = [_marks(each, result) for each in case.sections for result in each.evidence.results]
    return [mark for mark in rows[0] if all(mark in row for row in rows)] if rows[1:] else []


def _view(section: Section, case: SafetyCase) -> dict[str, Any]:
    rendered, evidence = section.rendered, section.evidence
    view: dict[str, Any] = {
        "name": rendered.job.name,
        "title": rendered.variant.keys.title,
        "archive": rendered.text,
        "sha256": sha256(rendered.text or ""),
        "stale": section.stale,
        "audit": evidence.audit,
        "roles": role_lines(evidence.audit.roles),
        "trial": section.trial and trial_summary(section.trial),
        "mutants": section.trial
        and by_meaning(section.trial, (MutantOutcome.SURVIVED, MutantOutcome.UNDECIDED)),
        "results": [(result, _marks(section, result)) for result in evidence.results],
        "claim": None,
        "counterexample": None,
        "plot": None,
    }
    if (claim := evidence.claim) is None:
        return view
    assumptions: dict[str, list[str]] = {}
    for each in assumptions_of(claim, evidence.roles):
        assumptions.setdefault(each.about, []).append(show(each.formula))
    view |= {
        "claim": show(without_annotations(claim.problem.formula)),
        "definitions": definitions_used(claim.problem),
        "invariants": _invariants(section),
        "assumptions": assumptions,
    }
    if found := next(filter(None, (result.counterexample for result in evidence.results)), None):
        view["counterexample"] = found
        with suppress(NoRunError):
            scene = counterexample_scene(rendered.job, found)
            view["plot"] = _inline(
                Plotter(case.manifest.keys.quantities, "svg").run(scene).decode()
            )
    return view


def _invariants(section: Section) -> list[str]:
    found = [result.invariant for result in section.evidence.results if result.invariant]
    claim, given = section.evidence.claim, section.rendered.job.invariant
    if found or given == AUTO or claim is None:
        return found[:1]
    if given:
        return [show(parse_formula(given))]
    loops = (node for node in walk(claim.formula) if isinstance(node, s.Loop) and node.invariants)
    return [show(s.conjunction(loop.invariants)) for loop in loops]


def _inline(svg: str) -> Markup:
    """Matplotlib has escaped the text in it."""
    opening, rest = svg[svg.index("<svg") :].split(">", 1)
    return Markup(re.sub(r' (xmlns(:\w+)?|width|height)="[^"]*"', "", opening) + ">" + rest)
