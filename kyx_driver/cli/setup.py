"""The commands that set things up: list, render, install, doctor and init."""

from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import click

from kyx_driver.base.diagnostics import ProverUnavailableError, shown_path
from kyx_driver.cli.options import PATH, request_from, selecting
from kyx_driver.reporting.escaping import one_line
from kyx_driver.reporting.plain_text import table
from kyx_driver.reporting.streams import bytes_bar, notice, say


@click.command("list")
@selecting
def list_variants(**flags: Any) -> None:
    """List the variants.

    Example: kyx-run list --tag paper
    """
    from kyx_driver.project.selection import announced_manifest, select_variants

    request = request_from(flags)
    manifest = announced_manifest(request.manifest, notice)
    variants = select_variants(manifest, request, request.sorted_targets().names)
    rows = [(v.name, v.keys.expect, ", ".join(v.keys.tags), v.keys.title) for v in variants]
    say("\n".join(table([("variant", "expected", "tags", "title"), *rows])))


@click.command()
@selecting
@click.option("--check", is_flag=True, help="Write nothing; fail if proofs/ is not current.")
def render(check: bool, **flags: Any) -> int:
    """Write the archives into proofs/.

    Example: kyx-run render --check
    """
    from kyx_driver.project.proofs.files import problems, update_archives
    from kyx_driver.project.selection import select

    selection = select(request_from(flags), notice)
    found = problems(selection) if check else []
    for line in found if check else update_archives(selection, notice):
        say(one_line(line))
    selection.raise_faults()
    if found:
        say("To mend this, run `kyx-run --backend keymaerax` and `kyx-run render`.")
    else:
        say(
            f"{len(selection.rendered)} archives {'and their record ' if check else ''}are current."
        )
    return 1 if found else 0


@click.command()
@click.option("--jar", type=PATH, help="Use this file in place of a download.")
@click.option("--url", metavar="URL", help="Download from here in place of the 5.1.2 release.")
@click.option("--sha256", metavar="SUM", help="Expect this checksum in place of the pinned one.")
@click.option("--optional", is_flag=True, help="Succeed without it, if it cannot be downloaded.")
def install(jar: Path | None, url: str | None, sha256: str | None, optional: bool) -> None:
    """Get KeYmaera X and warm it up.

    Example: kyx-run install --jar ~/Downloads/keymaerax.jar
    """
    from kyx_driver.base.worker import WorkerGroup
    from kyx_driver.proving.keymaerax.setup.install import NoDownloadError
    from kyx_driver.proving.keymaerax.setup.install import install as install_prover

    try:
        with closing(WorkerGroup()) as workers:
            progress = partial(bytes_bar, "Downloading")
            home = install_prover(jar, url, sha256, workers, notice, progress)
    except NoDownloadError as error:
        if not optional:
            raise
        notice(f"Going on without KeYmaera X: {error}")
    else:
        say(f"KeYmaera X {home.version} is ready, with {home.toolchain.solver}.")


@click.command()
def doctor() -> int:
    """Show Java, the JAR, Z3 and the home, and how to mend them."""
    from kyx_driver.proving.keymaerax.setup.doctor import diagnose

    parts = diagnose()
    say(
        "\n".join(table([(p.name, "ok" if p.present else "MISSING", p.description) for p in parts]))
    )
    return 0 if all(part.present for part in parts) else ProverUnavailableError.exit_status


@click.command()
@click.argument("folder", metavar="[DIR]", type=PATH, default=".")
@click.option("--from", "source", type=PATH, help="Adopt this archive, or those in this folder.")
def init(folder: Path, source: Path | None) -> None:
    """Start a project. No file is overwritten.

    \b
    Examples:
      kyx-run init tank
      kyx-run init . --from archives
    """
    from kyx_driver.workflows.init import create_project

    for path in create_project(folder, source, notice):
        say(one_line(f"created {shown_path(path)}"))
    say("Run `kyx-run` in that folder to check it.")


COMMANDS = [list_variants, render, install, doctor, init]
