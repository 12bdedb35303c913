"""`kyx-run [TARGET...]`."""

import sys
from typing import Unpack

import click

from kyx_driver.cli.options import (
    Flags,
    deliver,
    explain_option,
    json_option,
    proving,
    request_from,
    runner_from,
    selecting,
)
from kyx_driver.proving.verdicts import Result
from kyx_driver.reporting import exports, plain_text
from kyx_driver.reporting.streams import has_colour, width


@click.command()
@selecting
@proving
@click.option("--watch", is_flag=True, help="Recheck what changes when a file is saved.")
@explain_option
@json_option
@click.option("--junit", metavar="PATH", help="Write JUnit XML.")
def prove(watch: bool, json_path: str | None, junit: str | None, **flags: Unpack[Flags]) -> int:
    """Prove each claim, or find a run that breaks it (the default).

    A target is a variant's name, a glob of names, FILE.kyx, FILE.kyx#entry, a .kya or .kyt file,
    or a folder.

    \b
    Examples:
      kyx-run --tag paper --backend both
      kyx-run --no-cache --shard 1/4 --junit junit.xml
    """
    from kyx_driver.workflows.check import Checked, check
    from kyx_driver.workflows.watch import watch as watch_files

    def show(new: Checked, everything: list[Result]) -> None:
        stream = sys.stderr if "-" in (json_path, junit) else sys.stdout
        selection, complete = new.selection, new.planned is None
        colour, columns = has_colour(stream), width(stream)
        explain = flags["explain"]
        text = plain_text.results_text(
            new.results, selection, colour, columns, new.planned, explain
        )
        deliver(
            f"{text}\n{plain_text.project_state(everything, selection)}" if watch else text,
            {
                junit: lambda: exports.junit(everything, selection, complete),
                json_path: lambda: exports.results_json(everything, selection, complete),
            },
        )

    def show_so_far(so_far: Checked, cause: BaseException) -> None:
        if so_far.results or junit or json_path or isinstance(cause, KeyboardInterrupt):
            show(so_far, so_far.results)

    request = request_from(flags)
    with runner_from(flags) as runner:
        if watch:
            watch_files(request, runner, show)
        checked = check(request, runner, show_so_far)
    show(checked, checked.results)
    checked.selection.raise_input_errors()
    return 0 if checked.ok else 1
