"""The commands that show things: simulate, figures and report."""

from pathlib import Path
from typing import Unpack

import click

from kyx_driver.cli import options
from kyx_driver.cli.options import (
    FORMATS,
    PATH,
    Flags,
    plot_format,
    request_from,
    roles_from,
    runner_from,
    save,
)
from kyx_driver.reporting import exports, plain_text
from kyx_driver.reporting.streams import say


@click.command()
@click.argument("name", shell_complete=options.complete_target)
@options.manifest_option
@click.option("--scenario", type=PATH, help="In place of models/scenarios/NAME.yaml.")
@click.option("--counterexample", is_flag=True, help="Show the run that refutes it.")
@click.option("--csv", type=PATH, help="Where the samples go (default build/NAME.csv).")
@click.option(
    "--plot", type=PATH, callback=plot_format, help="A .png or .svg (default build/NAME.png)."
)
@options.proving
@options.role_options
def simulate(
    name: str,
    scenario: Path | None,
    counterexample: bool,
    csv: Path | None,
    plot: Path | None,
    **flags: Unpack[Flags],
) -> int:
    """Plot a scenario, or the run that breaks a model's claim.

    \b
    Examples:
      kyx-run simulate model1 --plot model1.svg
      kyx-run simulate actuation-delay-ignored --counterexample
    """
    from kyx_driver.reporting.plots import Plotter
    from kyx_driver.workflows import simulate as workflow

    with runner_from(flags) as runner:
        request, roles = request_from(flags, name), roles_from(flags)
        found = workflow.simulate(request, roles, runner, scenario, counterexample=counterexample)
    scene = found.scene
    say(plain_text.trajectory_text(scene.trajectory))
    stem = options.file_stem(name)
    plot = plot or Path("build", f"{stem}.png")
    save(csv or Path("build", f"{stem}.csv"), exports.trajectory_csv(scene.trajectory))
    save(plot, Plotter(scene.quantities, plot.suffix.lower()[1:]).run(scene))
    return 0 if found.ok else 1


@click.command()
@click.argument("names", nargs=-1)
@options.manifest_option
@click.option("--output", type=PATH, default="build/figures", help="The folder to write into.")
@click.option("--format", "file_format", type=click.Choice(FORMATS), default="png")
@options.proving
def figures(names: tuple[str, ...], output: Path, file_format: str, **flags: Unpack[Flags]) -> None:
    """Draw the figures that the project lists.

    Example: kyx-run figures regions --format svg
    """
    from kyx_driver.reporting.figures import draw_figure
    from kyx_driver.workflows import figures as workflow

    with runner_from(flags) as runner:
        for figure in workflow.figures(flags["manifest"], names, runner):
            save(output / f"{figure.name}.{file_format}", draw_figure(figure, file_format))


@click.command()
@options.selecting
@options.proving
@click.option("--output", type=PATH, default="build/report.html", help="The HTML file to write.")
@click.option("--summary", type=PATH, help="Also write a summary in Markdown.")
@options.auditing
@click.option("--mutate", is_flag=True, help="Add the mutants that survive.")
def report(
    output: Path,
    summary: Path | None,
    notes: bool,
    strict: bool,
    mutate: bool,
    **flags: Unpack[Flags],
) -> int:
    """Prove, audit and compare, and write it all as one HTML page.

    Example: kyx-run report --output safety-case.html
    """
    from kyx_driver.reporting.html.report import html_report, markdown_summary
    from kyx_driver.workflows import report as workflow

    with runner_from(flags) as runner:
        request = request_from(flags)
        case = workflow.report(request, runner, notes=notes, strict=strict, mutants=mutate)
    save(output, html_report(case))
    if summary:
        save(summary, markdown_summary(case))
    case.selection.raise_input_errors()
    if not case.ok:
        say("Not all is as expected; the report says what.")
    return 0 if case.ok else 1
