"""`kyx-run [TARGET...]`."""

import sys
from typing import Any

import click

from kyx_driver.base.diagnostics import KyxError
from kyx_driver.cli.options import (
    deliver,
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
@json_option
@click.option("--junit", metavar="PATH", help="Write JUnit XML.")
def prove(watch: bool, json_path: str | None, junit: str | None, **flags: Any) -> int:
    """Check variants, archives or folders (the default command).

    A target is a variant's name, a glob of names, FILE.kyx, FILE.kyx#entry, a .kya or .kyt file,
    or a folder.

    \b
    Examples:
      kyx-run --tag paper --backend both
      kyx-run --no-cache --shard 1/4 --junit junit.xml
    """
    from kyx_driver.project.selection import Selection, select
    from kyx_driver.workflows.check import RecordedRun
    from kyx_driver.workflows.watch import watch as watch_files

    def show(
        selection: Selection,
        new: list[Result],
        everything: list[Result],
        planned: int | None = None,
    ) -> None:
        stream, complete = sys.stderr if "-" in (json_path, junit) else sys.stdout, planned is None
        text = plain_text.results_text(new, selection, has_colour(stream), width(stream), planned)
        deliver(
            f"{text}\n{plain_text.project_state(everything, selection)}" if watch else text,
            {
                junit: lambda: exports.junit(everything, selection, complete),
                json_path: lambda: exports.results_json(everything, selection, complete),
            },
        )

    request = request_from(flags)
    with runner_from(flags) as runner:
        if watch:
            watch_files(request, runner, show)
        selection = select(request, runner.listener.notice)
        recorded = RecordedRun(selection, runner)
        try:
            results = recorded.run()
        except (KeyboardInterrupt, KyxError) as error:
            runner.listener.close()
            if recorded.results or junit or json_path or isinstance(error, KeyboardInterrupt):
                planned = len(selection.jobs) * (2 if runner.options.backend == "both" else 1)
                show(selection, recorded.results, recorded.results, planned)
            raise
    show(selection, results, results)
    selection.raise_mistakes()
    return 0 if all(result.ok for result in results) else 1
