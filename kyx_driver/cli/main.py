"""The entry point: dispatch, signals and exit statuses."""

import io
import os
import re
import signal
import sys
from difflib import get_close_matches
from typing import NoReturn

import click
from click.shell_completion import CompletionItem

from kyx_driver.base.diagnostics import KyxError
from kyx_driver.base.settings import VERSION, collect_garbage_seldom, use_grammar_cache
from kyx_driver.cli import auditing, deploying, deriving, presenting, prove, setup, tactic, upgrade
from kyx_driver.reporting.streams import notice

INTERRUPTED = 130
_OWN_OPTIONS = ("--help", "-h", "--version")
_GROUPS: dict[str, list[click.Command]] = {
    "Check a model": [prove.prove, presenting.simulate, deriving.derive],
    "Ask what a proof is worth": [auditing.audit, auditing.mutate, auditing.compare],
    "Take it to the real system": [deploying.shield, deploying.monitor],
    "Show the results to others": [presenting.report, presenting.figures, tactic.tactic],
    "Keep many models in a project": [
        setup.init,
        setup.list_variants,
        setup.render,
        upgrade.upgrade,
    ],
    "Set up the prover": [setup.install, setup.doctor],
}


class _ProvingGroup(click.Group):
    """Whatever does not start with a command is for `prove`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if (args and args[0] in _OWN_OPTIONS) or (ctx.resilient_parsing and not args):
            return super().parse_args(ctx, args)
        options = (each for each in prove.prove.params if isinstance(each, click.Option))
        take_a_value = {name for each in options if not each.is_flag for name in each.opts}
        index = 0
        while index < len(args) and args[index].startswith("-") and args[index] != "--":
            index += 2 if args[index] in take_a_value else 1
        if index < len(args) and args[index] in self.commands:
            return super().parse_args(ctx, [args[index], *args[:index], *args[index + 1 :]])
        if index < len(args) and not ctx.resilient_parsing:
            self._refuse_if_mistyped(args[index], args)
        return super().parse_args(ctx, ["prove", *args])

    def _refuse_if_mistyped(self, word: str, args: list[str]) -> None:
        """A variant or a file may well have a name that is close to a command's."""
        close = get_close_matches(word, self.commands, n=1, cutoff=0.7)
        if close and re.fullmatch("[a-z]+", word) and not os.path.exists(word):
            from kyx_driver.workflows.variants import may_be_variant

            given = prove.prove.make_context("prove", list(args), resilient_parsing=True).params
            if not may_be_variant(word, given.get("manifest")):
                raise KyxError(f"`{word}` is no command and no variant; did you mean `{close[0]}`?")

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list[CompletionItem]:
        proving = click.Context(prove.prove, resilient_parsing=True)
        if incomplete.startswith("-"):
            return prove.prove.shell_complete(proving, incomplete)
        return super().shell_complete(ctx, incomplete) + prove.prove.params[0].shell_complete(
            proving, incomplete
        )

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for heading, group in _GROUPS.items():
            with formatter.section(heading):
                formatter.write_dl(
                    [(f"{each.name:{width}}", each.get_short_help_str(100)) for each in group]
                )

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        records = (param.get_help_record(ctx) for param in prove.prove.params[1:])
        with formatter.section("Options for proving"):
            formatter.write_dl([record for record in records if record])


@click.group(
    cls=_ProvingGroup,
    subcommand_metavar="[TARGET]... | COMMAND [ARGS]...",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    commands=[command for group in _GROUPS.values() for command in group],
)
@click.version_option(VERSION, prog_name="kyx-run")
def kyx_run() -> None:
    """Proves that a controller keeps its system safe, or finds a run in which it does not.

    \b
    Examples:
      kyx-run FILE.kyx              check the claims in a file
      kyx-run FILE.kyx#Braking      check one of them
      kyx-run                       check every model of the project
      kyx-run model3 'wrong-*'      check some of those, by name
      kyx-run COMMAND --help        show a command's options and examples

    Exit status: 0 all as expected, 1 not as expected, 2 bad call or file, 3 prover missing,
    130 interrupted.
    """


def main() -> NoReturn:
    """Runs `kyx-run` as a program, with its handlers for signals."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    collect_garbage_seldom()
    use_grammar_cache()
    sys.exit(run(sys.argv[1:]))


def run(args: list[str]) -> int:
    """Runs one command line, and returns its exit status."""
    try:
        return int(kyx_run.main(args, prog_name="kyx-run", standalone_mode=False) or 0)
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except KyxError as error:
        notice(f"error: {error}")
        return error.exit_status
    except OSError as error:
        notice(f"error: {error}")
        return KyxError.exit_status
    except (click.Abort, KeyboardInterrupt):
        notice("Interrupted.")
        return INTERRUPTED


def _interrupt(*_: object) -> NoReturn:
    """Raises KeyboardInterrupt once only, so that a second Ctrl-C cannot stop the clean-up."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt
