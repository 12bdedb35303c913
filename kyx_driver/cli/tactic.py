"""`kyx-run tactic`."""

from pathlib import Path
from typing import Any

import click

from kyx_driver.base.diagnostics import KyxError
from kyx_driver.cli.options import (
    deliver,
    json_option,
    request_from,
    runner_from,
    selecting,
    working,
)
from kyx_driver.reporting import exports
from kyx_driver.reporting.streams import notice


@click.command()
@selecting
@working
@click.option("--write", is_flag=True, help="Add each tactic to its archive.")
@json_option
def tactic(write: bool, json_path: str | None, **flags: Any) -> int:
    """Find a tactic, and print it once KeYmaera X has accepted it.

    \b
    Examples:
      kyx-run tactic cruise.kyx#Braking
      kyx-run tactic cruise.kyx --write
    """
    from kyx_driver.project.selection import select
    from kyx_driver.reporting.tactics import tactics_text
    from kyx_driver.workflows.adding_tactics import add_tactics
    from kyx_driver.workflows.tactics import find_tactics

    with runner_from({**flags, "backend": "keymaerax"}) as runner:
        selection = select(request_from(flags), runner.listener.notice)
        if write and selection.rendered:
            raise KyxError("--write is for .kyx files; proving a variant keeps its tactic itself")
        found = find_tactics(selection.jobs, runner, only_if_needed=write)
    results = [result for _, result in found]
    texts, failures = tactics_text(results, selection)
    if failures:
        notice(failures)
    deliver(texts, {json_path: lambda: exports.results_json(results, selection, True)})
    new = [(job, result.tactic) for job, result in found if write and result.tactic]
    for source in dict.fromkeys(job.source for job, _ in new):
        own = [(job.entry, text) for job, text in new if job.source == source]
        add_tactics(Path(source), own)
        notice(f"wrote {source}")
    selection.raise_mistakes()
    return 1 if failures else 0
