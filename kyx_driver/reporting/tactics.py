"""What `kyx-run tactic` prints."""

from textwrap import indent

from kyx_driver.protocol.verdicts import Result, Verdict
from kyx_driver.reporting.escaping import one_line
from kyx_driver.reporting.plain_text import result_details


def tactics_text(results: list[Result]) -> tuple[str, str]:
    """The tactics, of which a single one can be saved as a .kyt file, and why others have none."""
    texts, failures = [], []
    for each in results:
        name = one_line(each.name)
        heading = f"/* {name.replace('*/', '* /')} */\n" if len(results) > 1 else ""
        if each.verdict is Verdict.PROVED:
            texts.append(heading + (each.tactic or "/* The entry's own tactic proves it. */"))
        else:
            why = indent(result_details(each), "  ")
            failures.append(f"{name}: no tactic: {each.verdict} ({each.backend.full_name})\n{why}")
    return "\n\n".join(texts), "\n".join(failures)
