"""The commands that set things up: list, render, install, doctor and init."""

from functools import partial
from pathlib import Path
from typing import Unpack

import click

from kyx_driver.base.diagnostics import ProverUnavailableError, shown_path
from kyx_driver.cli.options import PATH, Flags, explain_option, request_from, selecting
from kyx_driver.reporting.escaping import one_line
from kyx_driver.reporting.glossary import OF_PROOF_FILES, explained
from kyx_driver.reporting.plain_text import table
from kyx_driver.reporting.streams import bytes_bar, notice, say


@click.command("list")
@selecting
def list_variants(**flags: Unpack[Flags]) -> None:
    """List the project's models, which are called variants.

    Example: kyx-run list --tag paper
    """
    from kyx_driver.workflows import variants as workflow

    variants = workflow.list_variants(request_from(flags), notice)
    rows = [(v.name, v.keys.expect, ", ".join(v.keys.tags), v.keys.title) for v in variants]
    say("\n".join(table([("variant", "expected", "tags", "title"), *rows])))


@click.command()
@selecting
@click.option("--check", is_flag=True, help="Write nothing; fail if proofs/ is not current.")
@explain_option
def render(check: bool, **flags: Unpack[Flags]) -> int:
    """Write each variant of the project as a .kyx file into proofs/.

    Example: kyx-run render --check
    """
    from kyx_driver.workflows import variants as workflow

    found = workflow.render(request_from(flags), notice, check=check)
    for line in (*found.changes, *found.problems):
        say(one_line(line))
    meanings = OF_PROOF_FILES if flags["explain"] else {}
    found.selection.raise_faults()
    if found.problems:
        mend = "To mend the archives and their record, run `kyx-run --backend keymaerax`"
        say(explained(f"{mend} and `kyx-run render`.", meanings))
        return 1
    what = "archives and their record" if check else "archives"
    say(explained(f"{len(found.selection.rendered)} {what} are current.", meanings))
    return 0


@click.command()
@click.option("--jar", type=PATH, help="Use this file in place of a download.")
@click.option("--url", metavar="URL", help="Download from here in place of the 5.1.2 release.")
@click.option("--sha256", metavar="SUM", help="Expect this checksum in place of the pinned one.")
@click.option("--optional", is_flag=True, help="Succeed without it, if it cannot be downloaded.")
def install(jar: Path | None, url: str | None, sha256: str | None, optional: bool) -> None:
    """Download the theorem prover KeYmaera X, and prepare it.

    Example: kyx-run install --jar ~/Downloads/keymaerax.jar
    """
    from kyx_driver.workflows import prover as workflow

    progress = partial(bytes_bar, "Downloading")
    home = workflow.install(notice, progress, jar=jar, url=url, sha256=sha256, optional=optional)
    if home:
        say(f"KeYmaera X {home.version} is ready, with the solver {home.toolchain.solver}.")


@click.command()
def doctor() -> int:
    """Check what the prover needs, and say how to get what is missing."""
    from kyx_driver.workflows import prover as workflow

    parts = workflow.doctor()
    say(
        "\n".join(table([(p.name, "ok" if p.present else "MISSING", p.description) for p in parts]))
    )
    return 0 if all(part.present for part in parts) else ProverUnavailableError.exit_status


@click.command()
@click.argument("folder", metavar="[DIR]", type=PATH, default=".")
@click.option("--from", "source", type=PATH, help="Adopt this archive, or those in this folder.")
def init(folder: Path, source: Path | None) -> None:
    """Start a project in a folder, without overwriting any file.

    \b
    Examples:
      kyx-run init tank
      kyx-run init . --from archives
    """
    from kyx_driver.workflows.init import create_project

    for path in create_project(folder, source, notice):
        say(one_line(f"created {shown_path(path)}"))
    say("Run `kyx-run` in that folder to check it.")
