"""`kyx-run [TARGET...]`."""

import sys
from typing import Any

import click

from kyx_driver.base.errors import KyxError
from kyx_driver.base.results import Result
from kyx_driver.cli.options import (
    deliver,
    json_option,
    proving,
    request_from,
    runner_from,
    selecting,
)
from kyx_driver.reporting import machine, terminal
from kyx_driver.reporting.console import has_colour


@click.command()
@selecting
@proving
@click.option("--watch", is_flag=True, help="Recheck what changes when a file is saved.")
@json_option
@click.option("--junit", metavar="PATH", help="Write JUnit XML.")
def prove(watch: bool, json_path: str | None, junit: str | None, **flags: Any) -> int:
    """Check variants or .kyx files (the default command).

    A target is a variant's name, a glob of names, FILE.kyx or FILE.kyx#entry.

    \b
    Examples:
      kyx-run --tag paper --backend both
      kyx-run --no-cache --shard 1/4 --junit junit.xml
    """
    from kyx_driver.project.selection import select
    from kyx_driver.running.checking import Checking
    from kyx_driver.running.watch import watch as watch_files

    def show(new: list[Result], everything: list[Result], complete: bool = True) -> None:
        deliver(
            terminal.results_text(new, has_colour(sys.stdout) and json_path != "-"),
            {
                junit: lambda: machine.junit(everything, complete),
                json_path: lambda: machine.results_json(everything, complete),
            },
        )

    request = request_from(flags)
    with runner_from(flags) as runner:
        if watch:
            watch_files(request, runner, show)
        selection = select(request, runner.listener.notice)
        checking = Checking(selection, runner)
        try:
            results = checking.run()
        except (KeyboardInterrupt, KyxError):
            if checking.results or junit or json_path:
                show(checking.results, checking.results, complete=False)
            raise
    show(results, results)
    selection.raise_mistakes()
    return 0 if all(result.ok for result in results) else 1
