"""`kyx-run upgrade`."""

from pathlib import Path

import click

from kyx_driver.base.diagnostics import KyxError
from kyx_driver.cli.options import PATH, runner_from
from kyx_driver.reporting.streams import say


@click.command()
@click.argument("paths", metavar="PATH...", nargs=-1, required=True, type=PATH)
@click.option("--output", type=PATH, metavar="DIR", help="Write the files into this folder.")
@click.option("--in-place", is_flag=True, help="Overwrite the files.")
@click.option("--check", is_flag=True, help="Write nothing; show a diff, and fail if there is one.")
def upgrade(paths: tuple[Path, ...], output: Path | None, in_place: bool, check: bool) -> int:
    """Rewrite .kyx files of older KeYmaera X versions for 5.1.2.

    \b
    Examples:
      kyx-run upgrade old/ --output new/
      kyx-run upgrade cruise.kyx --check
    """
    from kyx_driver.reporting.upgrades import upgrade_summary, upgrade_text
    from kyx_driver.workflows import upgrade as workflow

    if (output is not None) + in_place + check != 1:
        raise click.UsageError("give one of --output DIR, --in-place and --check")
    done = []
    with runner_from({}) as runner:
        for result in workflow.upgrade(paths, runner, output=output, in_place=in_place):
            if text := upgrade_text(result, show_diff=check):
                say(text)
            done.append(result)
    say(upgrade_summary(done, check))
    if any(each.content is None for each in done):
        return KyxError.exit_status
    return 1 if any(each.problems or (check and each.changed) for each in done) else 0
