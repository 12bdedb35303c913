"""The options that several commands share, and the objects that they stand for."""

import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, TypeVar

import click
from click.shell_completion import CompletionItem

from kyx_driver.base.diagnostics import shown_path
from kyx_driver.base.files import write_file
from kyx_driver.proving.keymaerax.setup.toolchain import TOOLS, Arithmetic
from kyx_driver.proving.running.options import BACKEND_CHOICES, Options
from kyx_driver.reporting.escaping import one_line
from kyx_driver.reporting.streams import LiveProgress, say

if TYPE_CHECKING:
    from kyx_driver.project.selection import Request
    from kyx_driver.proving.running.runner import Runner

F = TypeVar("F", bound=Callable[..., Any])
FORMATS = ("png", "svg")
PATH = click.Path(path_type=Path)


class Flags(TypedDict, total=False):
    """The values of the shared options. A command has only some of them."""

    targets: Sequence[str]
    manifest: Path | None
    tags: Sequence[str]
    shard: tuple[int, int]
    timeout: float | None
    jobs: int | None
    no_cache: bool
    explain: bool
    backend: str
    no_search: bool
    no_resident: bool
    scheduler: str | None
    tool: str
    mathkernel: str | None
    jlink: str | None
    env: str | None
    ctrl: str | None
    plant: str | None


def _together(*decorators: Any) -> Callable[[F], F]:
    def apply(function: F) -> F:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def complete_target(ctx: click.Context, _: click.Parameter, start: str) -> list[CompletionItem]:
    """Returns the variants and archives with which a shell can complete a word."""
    from kyx_driver.workflows.variants import variant_names

    names = variant_names(ctx.params.get("manifest"))
    folder = Path(start + "x").parent
    names += [str(path) for path in sorted(folder.glob("*.ky[xa]"))]
    return [CompletionItem(name) for name in names if name.startswith(start)]


def _shard(_ctx: click.Context, _param: click.Parameter, text: str) -> tuple[int, int]:
    found = re.fullmatch(r"(\d{1,9})/(\d{1,9})", text)
    if not found or not 1 <= int(found[1]) <= int(found[2]):
        raise click.BadParameter("expected I/N with I from 1 to N, such as 2/4")
    return int(found[1]), int(found[2])


def _absolute(_ctx: click.Context, _param: click.Parameter, path: str | None) -> str | None:
    return path and str(Path(path).absolute())


manifest_option = click.option("--manifest", type=PATH, help="The project's manifest.")
json_option = click.option("--json", "json_path", metavar="PATH", help="Write JSON; - is stdout.")
explain_option = click.option("--explain", is_flag=True, help="Say what the output's terms mean.")
selecting = _together(
    click.argument("targets", nargs=-1, shell_complete=complete_target),
    manifest_option,
    click.option(
        "--tag", "tags", multiple=True, metavar="TAG", help="Only variants with this tag."
    ),
    click.option(
        "--shard", default="1/1", metavar="I/N", callback=_shard, help="Only part I of N."
    ),
)
working = _together(
    click.option("--timeout", type=float, metavar="SECONDS", help="Budget per proof (default 60)."),
    click.option("--jobs", "-j", type=int, metavar="N", help="How many to run at once."),
    click.option("--no-cache", is_flag=True, help="Use no earlier result."),
)


def proving_with(backend: str) -> Callable[[F], F]:
    """Returns the options of a command that proves, with this back end as the default."""
    return _together(
        click.option(
            "--backend", type=click.Choice(BACKEND_CHOICES), default=backend, help="Who checks."
        ),
        working,
        click.option("--no-search", is_flag=True, help="Use only the archive's own tactics."),
        click.option("--no-resident", is_flag=True, help="Launch `java -jar` for each proof."),
        click.option("--scheduler", metavar="ADDRESS", help="Prove on this Dask cluster."),
        click.option(
            "--tool", type=click.Choice(TOOLS), default="z3", help="KeYmaera X's arithmetic."
        ),
        click.option(
            "--mathkernel", type=click.Path(exists=True), callback=_absolute, help="For Wolfram."
        ),
        click.option(
            "--jlink", type=click.Path(exists=True), callback=_absolute, help="For Wolfram."
        ),
    )


proving = proving_with("auto")
auditing = _together(
    click.option("--strict", is_flag=True, help="Fail on the audit's warnings too."),
    click.option("--notes", is_flag=True, help="Also show assumptions that a proof does not use."),
)
role_options = _together(
    *(
        click.option(f"--{role}", metavar="NAME", help=f"The program that plays `{role}`.")
        for role in ("env", "ctrl", "plant")
    )
)


def request_from(flags: Flags, *targets: str) -> "Request":
    """Returns what the flags select, or the given targets of the project that they name."""
    from kyx_driver.project.selection import Request

    return Request(
        targets=targets or flags.get("targets", ()),
        manifest=flags.get("manifest"),
        tags=flags.get("tags", ()),
        shard=flags.get("shard", (1, 1)),
        timeout=flags.get("timeout"),
    )


def roles_from(flags: Flags) -> dict[str, str]:
    """Returns the names of the programs that the flags give a role."""
    named = {"env": flags.get("env"), "ctrl": flags.get("ctrl"), "plant": flags.get("plant")}
    return {role: name for role, name in named.items() if name}


@contextmanager
def runner_from(flags: Flags) -> Iterator["Runner"]:
    """Yields a runner with the flags' options, which shows its progress on the terminal."""
    from kyx_driver.proving.running.runner import Runner

    options = Options(
        backend=flags.get("backend", "builtin"),
        jobs=flags.get("jobs"),
        cache=not flags.get("no_cache"),
        resident=not flags.get("no_resident"),
        scheduler=flags.get("scheduler"),
        search=not flags.get("no_search"),
        arithmetic=Arithmetic(flags.get("tool", "z3"), flags.get("mathkernel"), flags.get("jlink")),
    )
    progress = LiveProgress(names_backend=not flags.get("explain"))  # the legend names it
    with closing(progress), Runner(options, progress) as runner:
        yield runner


def deliver(text: str, documents: dict[str | None, Callable[[], str]]) -> None:
    """Writes each document to its path. One that goes to stdout sends the text to stderr."""
    say(text, sys.stderr if "-" in documents else None)
    for path, content in documents.items():
        if path == "-":
            say(content(), verbatim=True)
        elif path is not None:
            write_file(Path(path), content() + "\n")


def save(path: Path, content: str | bytes) -> None:
    """Writes a file, and says so."""
    write_file(path, content)
    say_written(path)


def say_written(path: Path) -> None:
    """Tells the user that a file was written."""
    say(one_line(f"wrote {shown_path(path)}"))


def plot_format(_ctx: click.Context, _param: click.Parameter, path: Path | None) -> Path | None:
    """Returns the path of a plot, if its name says which format it has."""
    if path and path.suffix.lower()[1:] not in FORMATS:
        raise click.BadParameter("the name must end in .png or .svg")
    return path


def file_stem(target: str) -> str:
    """Returns a target's name in a form that can be a file's."""
    name = Path(target).name.removesuffix(".kyx")
    return "".join(each if each.isalnum() or each in "-=." else "_" for each in name)
