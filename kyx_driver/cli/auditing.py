"""The commands that ask what a proof is worth: audit, compare and mutate."""

from typing import Any

import click

from kyx_driver.cli import options
from kyx_driver.cli.options import deliver, request_from, roles_from, runner_from
from kyx_driver.reporting import exports


@click.command()
@options.selecting
@options.working
@options.role_options
@options.auditing
@click.option("--brief", is_flag=True, help="Show in full only what needs attention.")
@options.json_option
def audit(json_path: str | None, notes: bool, strict: bool, brief: bool, **flags: Any) -> int:
    """Look for proofs that hold for the wrong reason.

    \b
    Examples:
      kyx-run audit late-braking
      kyx-run audit boiler.kyx --env weather --ctrl thermostat
    """
    from kyx_driver.control.audit.run import audit as audit_all
    from kyx_driver.control.model.subject import subjects
    from kyx_driver.project.selection import select
    from kyx_driver.reporting.audit_text import audit_text

    with runner_from(flags) as runner:
        selection = select(request_from(flags), runner.listener.notice)
        audits = audit_all(
            subjects(selection, roles_from(flags)), runner, notes or bool(json_path), strict
        )
    deliver(
        audit_text(audits, selection, notes, brief),
        {json_path: lambda: exports.audit_json(audits, selection)},
    )
    selection.raise_mistakes()
    return 0 if all(each.ok for each in audits) else 1


@click.command()
@click.argument(
    "targets", metavar="NAME...", nargs=-1, required=True, shell_complete=options.complete_target
)
@options.manifest_option
@options.proving
@options.role_options
@options.json_option
def compare(json_path: str | None, **flags: Any) -> int:
    """Show which controller accepts whenever another does.

    Example: kyx-run compare model1 model3 model5
    """
    from kyx_driver.control.audit.comparison import compare as compare_all
    from kyx_driver.control.model.subject import subjects
    from kyx_driver.project.selection import select
    from kyx_driver.reporting.audit_text import comparison_text

    with runner_from(flags) as runner:
        selection = select(request_from(flags), runner.listener.notice)
        found = compare_all(subjects(selection, roles_from(flags)), runner)
    deliver(
        comparison_text(found, selection),
        {json_path: lambda: exports.comparison_json(found, selection)},
    )
    return 1 if any(each.relation == "undecided" for each in found) else 0


@click.command()
@options.selecting
@options.proving_with("builtin")
@options.role_options
@click.option("--all", "everything", is_flag=True, help="List killed and equivalent mutants too.")
@options.json_option
def mutate(json_path: str | None, everything: bool, **flags: Any) -> int:
    """Make small mistakes in a proved model, and list those that go unnoticed.

    Example: kyx-run mutate model3
    """
    from kyx_driver.control.audit.mutation.run import mutate as mutate_all
    from kyx_driver.control.model.subject import subjects
    from kyx_driver.project.selection import select
    from kyx_driver.reporting.audit_text import mutation_text

    with runner_from(flags) as runner:
        selection = select(request_from(flags), runner.listener.notice)
        trials = mutate_all(subjects(selection, roles_from(flags)), runner, flags["timeout"])
    deliver(
        mutation_text(trials, selection, everything),
        {json_path: lambda: exports.mutation_json(trials, selection)},
    )
    selection.raise_mistakes()
    return 0 if all(each.ok for each in trials) and any(each.mutants for each in trials) else 1


COMMANDS = [audit, compare, mutate]
