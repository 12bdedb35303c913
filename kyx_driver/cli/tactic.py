"""`kyx-run tactic`."""

from typing import Unpack

import click

from kyx_driver.cli.options import (
    Flags,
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
def tactic(write: bool, json_path: str | None, **flags: Unpack[Flags]) -> int:
    """Print a proof script (a tactic) that KeYmaera X has accepted.

    \b
    Examples:
      kyx-run tactic cruise.kyx#Braking
      kyx-run tactic cruise.kyx --write
    """
    from kyx_driver.reporting.tactics import tactics_text
    from kyx_driver.workflows import tactics as workflow

    def show(found: workflow.FoundTactics) -> None:
        results, selection = found.results, found.selection
        texts, failures = tactics_text(results, selection)
        if failures:
            notice(failures)
        deliver(texts, {json_path: lambda: exports.results_json(results, selection, True)})

    with runner_from({**flags, "backend": "keymaerax"}) as runner:
        found = workflow.tactic(request_from(flags), runner, write=write, on_found=show)
    found.selection.raise_input_errors()
    return 0 if found.ok else 1
