"""The commands that take a model to the real system: shield and monitor."""

import atexit
import gc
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
@click.option("--fallback", metavar="PROGRAM", help="What to do if a request fails, as 'u := 0;'.")
@options.proving
@options.role_options
def shield(
    target: str,
    output: Path,
    settings: dict[str, str],
    fallback: str | None,
    **flags: Unpack[Flags],
) -> None:
    """Turn a proved controller into a safety filter in Python and C.

    Example: kyx-run shield model3 --output shields --set T=0.1
    """
    from kyx_driver.workflows import shield as workflow

    with runner_from(flags) as runner:
        request = request_from(flags, target)
        built = workflow.shield(request, settings, roles_from(flags), runner, output, fallback)
    for name in built.files:
        options.say_written(output / name)
    say(lines("\n".join(built.remarks)))


@click.command()
@_target
@click.argument("logs", metavar="LOG...", type=PATH, nargs=-1, required=True)
@options.manifest_option
@click.option(
    "--set", "terms", multiple=True, metavar="NAME=TERM", callback=_pairs, help="Give a variable."
)
@click.option(
    "--tolerance",
    "tolerances",
    multiple=True,
    metavar="NAME=NUMBER",
    callback=_pairs,
    help="How far a variable, or the time, may be from the model.",
)
@click.option("--strict", is_flag=True, help="Fail on actuation, timing, plant or damaged rows.")
@click.option("--mapping", type=PATH, help="A YAML file of such terms.")
@click.option("--time", metavar="COLUMN", help="The column that tells when, or a term.")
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
    logs: tuple[Path, ...],
    terms: dict[str, str],
    tolerances: dict[str, str],
    strict: bool,
    mapping: Path | None,
    time: str | None,
    decimal_comma: bool,
    plot: Path | None,
    json_path: str | None,
    **flags: Unpack[Flags],
) -> int:
    """Check CSV logs, and tell where the real system left the model.

    A log may be compressed, and `-` is standard input.

    Example: kyx-run monitor model1 drive.csv --set v=Speed2 --set x=0 --set xc=Gap --set aMinS=5
    """
    from kyx_driver.reporting.monitoring import monitor_json, monitor_text
    from kyx_driver.reporting.plots import Plotter
    from kyx_driver.workflows import monitor as workflow

    request, roles = request_from(flags, target), roles_from(flags)
    reading = workflow.LogReading(mapping, terms, time, decimal_comma, tolerances)
    with runner_from({"jobs": 1}) as runner, bytes_bar("Checking") as progress:
        found = workflow.monitor(request, logs, reading, roles, runner, strict, progress)
    report, selection = found.report, found.selection
    deliver(monitor_text(report, selection), {json_path: lambda: monitor_json(report, selection)})
    plot = plot or Path("build", f"{options.file_stem(target)}-margins.png")
    write_file(plot, Plotter({}, plot.suffix.lower()[1:]).margins(report))
    notice(f"wrote {shown_path(plot)}")
    atexit.register(gc.freeze)  # or a last search of matplotlib's objects takes a quarter second
    return 0 if report.ok else 1
