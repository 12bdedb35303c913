"""The command `derive`."""

from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import click

from kyx_driver.base.diagnostics import shown_path
from kyx_driver.cli import options
from kyx_driver.cli.options import PATH, Flags, deliver, request_from, roles_from, runner_from
from kyx_driver.reporting.streams import notice

if TYPE_CHECKING:
    from kyx_driver.workflows.derive import Derived


@click.command()
@click.argument("target", shell_complete=options.complete_target)
@options.manifest_option
@click.option("--output", type=PATH, metavar="FILE.kyx", help="Write the completed archive.")
@options.proving
@options.role_options
@options.json_option
def derive(target: str, output: Path | None, json_path: str | None, **flags: Unpack[Flags]) -> int:
    """Work out when each action of a controller is safe, and prove it.

    Example: kyx-run derive model3 --output derived.kyx
    """
    from kyx_driver.reporting.derivations import derived_json, derived_text
    from kyx_driver.workflows import derive as workflow

    def present(found: "Derived") -> None:
        deliver(derived_text(found), {json_path: lambda: derived_json(found)})

    report = Path(json_path) if json_path not in (None, "-") and json_path else None
    with runner_from(flags) as runner:
        request = request_from(flags, target)
        found = workflow.derive(request, roles_from(flags), runner, output, report, present)
    if output:
        did = "wrote" if found.is_proved else "nothing is proved, so it did not write"
        notice(f"{did} {shown_path(output)}")
    return 0 if found.ok else 1
