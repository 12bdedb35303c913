"""The commands that ask what a proof is worth: audit, compare and mutate."""

from typing import Unpack

import click

from kyx_driver.cli import options
from kyx_driver.cli.options import Flags, deliver, request_from, roles_from, runner_from
from kyx_driver.reporting import exports
from kyx_driver.reporting.glossary import OF_AUDITS, explained


@click.command()
@options.selecting
@options.working
@options.role_options
@options.auditing
@click.option("--brief", is_flag=True, help="Show in full only what needs attention.")
@options.explain_option
@options.json_option
def audit(
    json_path: str | None, notes: bool, strict: bool, brief: bool, **flags: Unpack[Flags]
) -> int:
    """Look for claims that hold for a wrong reason.

    \b
    Examples:
      kyx-run audit late-braking
      kyx-run audit boiler.kyx --env weather --ctrl thermostat
    """
    from kyx_driver.reporting.audit_text import audit_text
    from kyx_driver.workflows import audit as workflow

    request, roles = request_from(flags), roles_from(flags)
    with runner_from(flags) as runner:
        found = workflow.audit(
            request, roles, runner, notes=notes or bool(json_path), strict=strict
        )
    text = audit_text(found.audits, found.selection, notes, brief)
    deliver(
        explained(f"The audit of these models:\n{text}", OF_AUDITS) if flags["explain"] else text,
        {json_path: lambda: exports.audit_json(found.audits, found.selection)},
    )
    found.selection.raise_input_errors()
    return 0 if found.ok else 1


@click.command()
@click.argument(
    "targets", metavar="NAME...", nargs=-1, required=True, shell_complete=options.complete_target
)
@options.manifest_option
@options.proving
@options.role_options
@options.json_option
def compare(json_path: str | None, **flags: Unpack[Flags]) -> int:
    """Show which of several controllers intervenes least.

    Example: kyx-run compare model1 model3 model5
    """
    from kyx_driver.reporting.audit_text import comparison_text
    from kyx_driver.workflows import audit as workflow

    with runner_from(flags) as runner:
        found = workflow.compare(request_from(flags), roles_from(flags), runner)
    deliver(
        comparison_text(found.comparisons, found.selection),
        {json_path: lambda: exports.comparison_json(found.comparisons, found.selection)},
    )
    return 0 if found.ok else 1


@click.command()
@options.selecting
@options.proving_with("builtin")
@options.role_options
@click.option("--all", "everything", is_flag=True, help="List killed and equivalent mutants too.")
@options.json_option
def mutate(json_path: str | None, everything: bool, **flags: Unpack[Flags]) -> int:
    """Plant small mistakes in a model, and list those that still prove.

    Example: kyx-run mutate model3
    """
    from kyx_driver.reporting.audit_text import mutation_text
    from kyx_driver.workflows import audit as workflow

    with runner_from(flags) as runner:
        found = workflow.mutate(request_from(flags), roles_from(flags), runner)
    deliver(
        mutation_text(found.trials, found.selection, everything),
        {json_path: lambda: exports.mutation_json(found.trials, found.selection)},
    )
    found.selection.raise_input_errors()
    return 0 if found.ok else 1
