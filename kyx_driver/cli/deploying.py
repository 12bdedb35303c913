"""The commands that take a model to the real system: shield and monitor."""

from pathlib import Path
from typing import Unpack

import click

from kyx_driver.base.diagnostics import shown_path
from kyx_driver.base.files import write_file
from kyx_driver.cli import options
from kyx_driver.cli.options import (
    PATH,
    Flags,
    deliver,
    plot_format,
    request_from,
    roles_from,
    runner_from,
)
from kyx_driver.reporting.escaping import lines
from kyx_driver.reporting.streams import bytes_bar, notice, say

_target = click.argument("target", shell_complete=options.complete_target)


def _pairs(_ctx: click.Context, _param: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for name, _, value in (each.partition("=") for each in texts):
        if not (name.strip() and value.strip()):
            raise click.BadParameter(f"expected NAME=VALUE, found `{name}`")
        if pairs.setdefault(name.strip(), value.strip()) != value.strip():
            raise click.BadParameter(f"`{name}` is set twice")
    return pairs


@click.command()
@_target
@options.manifest_option
@click.option("--output", type=PATH, default="build", metavar="DIR", help="Where the files go.")
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=NUMBER",
    callback=_pairs,
    help="Fix a parameter.",
)
@options.proving
@options.role_options
def shield(target: str, output: Path, settings: dict[str, str], **flags: Unpack[Flags]) -> None:
    """Turn a proved controller into Python and C, with a certificate.

    Example: kyx-run shield model3 --output shields --set T=0.1
    """
    from kyx_driver.workflows import shield as workflow

    with runner_from(flags) as runner:
        request = request_from(flags, target)
        built = workflow.shield(request, settings, roles_from(flags), runner, output)
    for name in built.files:
        options.say_written(output / name)
    say(lines("\n".join(built.remarks)))


@click.command()
@_target
@click.argument("log", type=PATH)
@options.manifest_option
@click.option(
    "--set", "terms", multiple=True, metavar="NAME=TERM", callback=_pairs, help="Give a variable."
)
@click.option("--mapping", type=PATH, help="A YAML file of such terms.")
@click.option("--time", metavar="COLUMN", help="The column that tells when.")
@click.option("--decimal-comma", is_flag=True, help="Read 1,234 as a little over 1.")
@click.option(
    "--plot",
    type=PATH,
    callback=plot_format,
    help="A .png or .svg (default build/NAME-margins.png).",
)
@options.role_options
@options.json_option
def monitor(
    target: str,
    log: Path,
    terms: dict[str, str],
    mapping: Path | None,
    time: str | None,
    decimal_comma: bool,
    plot: Path | None,
    json_path: str | None,
    **flags: Unpack[Flags],
) -> int:
    """Replay a CSV log, and tell where the real system left the model.

    Example: kyx-run monitor model1 drive.csv --set v=Speed2 --set x=0 --set xc=Gap --set aMinS=5
    """
    from kyx_driver.reporting.monitoring import replay_json, replay_text
    from kyx_driver.reporting.plots import Plotter
    from kyx_driver.workflows import monitor as workflow

    request, roles = request_from(flags, target), roles_from(flags)
    reading = workflow.LogReading(mapping, terms, time, decimal_comma)
    with runner_from({"jobs": 1}) as runner, bytes_bar("Replaying") as progress:
        found = workflow.monitor(request, log, reading, roles, runner, progress)
    replay, selection = found.replay, found.selection
    deliver(replay_text(replay, selection), {json_path: lambda: replay_json(replay, selection)})
    plot = plot or Path("build", f"{options.file_stem(target)}-margins.png")
    write_file(plot, Plotter({}, plot.suffix.lower()[1:]).margins(replay))
    notice(f"wrote {shown_path(plot)}")
    return 0 if replay.ok else 1


COMMANDS = [shield, monitor]
