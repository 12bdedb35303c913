"""Results for programs: JSON, JUnit XML and CSV."""

import csv
import io
import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

from kyx_driver.control.audit.findings import Audit
from kyx_driver.proving.verdicts import EXPECTABLE, Result
from kyx_driver.reporting.escaping import csv_cell, one_line
from kyx_driver.reporting.plain_text import result_details, scope_lines

if TYPE_CHECKING:
    from kyx_driver.control.audit.comparison import Comparison
    from kyx_driver.control.audit.mutation.run import MutationReport
    from kyx_driver.control.simulation.trajectory import Trajectory
    from kyx_driver.project.selection import Selection

JSON_VERSION = 1


def _document(selection: "Selection", results: list[Any], **more: Any) -> str:
    passed_over = [asdict(each) for each in selection.passed_over]
    scope = {"bundled": selection.bundled, "passed_over": passed_over}
    return json.dumps({"version": JSON_VERSION, "results": results, **more, **scope}, indent=2)


def _result(result: Result) -> dict[str, Any]:
    return {**asdict(result), "ok": result.ok}


def results_json(results: list[Result], selection: "Selection", complete: bool) -> str:
    """Returns the JSON of a check. It is not `complete` if the check ended early."""
    return _document(selection, [_result(each) for each in results], complete=complete)


def audit_json(audits: list[Audit], selection: "Selection") -> str:
    """Returns the JSON of `audit`."""
    return _document(selection, [
        {
            "name": audit.name,
            "file": audit.file,
            "ok": audit.ok,
            "cached": audit.cached,
            "extent": audit.extent,
            "roles": {**audit.roles.parts, "unclear": audit.roles.doubts},
            "findings": [
                {
                    **asdict(each),
                    "note": each.kind.is_note,
                    "warning": each.kind.is_warning,
                    "expected": each.kind in audit.expected,
                }
                for each in audit.findings
            ],
            "checks": [
                {"kind": c.kind, "status": c.status, "reason": c.reason, "cut_short": c.cut_short}
                for c in audit.checks
            ],
        }
        for audit in audits
    ])  # fmt: skip


def mutation_json(trials: "list[MutationReport]", selection: "Selection") -> str:
    """Returns the JSON of `mutate`."""
    return _document(selection, [
        {
            "name": trial.name,
            "file": trial.file,
            "ok": trial.ok,
            "not_mutated": trial.refusal and str(trial.refusal),
            "mutants": [
                {
                    "change": each.mutant.change,
                    "outcome": each.outcome,
                    "place": each.mutant.place,
                    "part": each.mutant.part,
                    "more_cautious": each.effect == "stricter",
                    "verdict": each.result.verdict,
                    "backend": each.result.backend,
                    "cached": each.result.cached,
                    "cut_short": each.cut_short,
                    "counterexample": asdict(each.result)["counterexample"],
                }
                for each in trial.mutants
            ],
        }
        for trial in trials
    ])  # fmt: skip


def comparison_json(comparisons: "list[Comparison]", selection: "Selection") -> str:
    """Returns the JSON of `compare`."""
    return _document(selection, [
        {
            "names": [each.forth.narrower, each.forth.wider],
            "relation": each.relation,
            "assuming": each.assuming,
            "directions": [
                {"narrower": way.narrower, "wider": way.wider, **_result(result)}
                for way in (each.forth, each.back)
                for result in way.results
            ],
        }
        for each in comparisons
    ])  # fmt: skip


def junit(results: list[Result], selection: "Selection", complete: bool) -> str:
    """Returns JUnit XML with a test case for each result."""
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", name="kyx-run")
    for result in results:
        case = ElementTree.SubElement(
            suite,
            "testcase",
            classname=result.backend,
            name=one_line(result.name),
            file=one_line(result.file),
            time=str(result.seconds),
        )
        message = (
            f"expected {result.expected}, and {result.backend.full_name} says {result.verdict}"
        )
        if result.ok:
            text = f"{message}{' (cached)' if result.cached else ''}\n{result_details(result)}"
            ElementTree.SubElement(case, "system-out").text = text
        else:
            tag = "failure" if result.verdict in EXPECTABLE else "error"
            ElementTree.SubElement(case, tag, message=message).text = result_details(result)
    if not complete:
        case = ElementTree.SubElement(suite, "testcase", classname="kyx-run", name="the whole run")
        ElementTree.SubElement(case, "error", message="it ended before all claims were checked")
    if scope := scope_lines(selection):
        ElementTree.SubElement(suite, "system-out").text = "\n".join(scope)
    for attribute, path in (
        ("tests", "testcase"),
        ("failures", "*/failure"),
        ("errors", "*/error"),
    ):
        suite.set(attribute, str(len(suite.findall(path))))
    for element in (root, suite):
        element.set("time", f"{sum(each.seconds for each in results):.2f}")
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="utf-8"?>\n' + ElementTree.tostring(root, "unicode")


def trajectory_csv(trajectory: "Trajectory") -> str:
    """Returns a row for each sample of a run."""
    names = list(dict.fromkeys(name for sample in trajectory.samples for name in sample.state))
    # Variables never hold a blank, so our own columns can always be told apart.
    own = [f"{n} (run)" if n in names else n for n in ("time", "cycle", "guarantee")]
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(map(csv_cell, [*own, *names]))
    for sample in trajectory.samples:
        values = [float(sample.state[name]) if name in sample.state else "" for name in names]
        writer.writerow([float(sample.time), sample.cycle, int(sample.holds), *values])
    return output.getvalue()
