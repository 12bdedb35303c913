"""What `kyx-run tactic` prints."""

from textwrap import indent

from kyx_driver.project.selection import Selection
from kyx_driver.proving.verdicts import Result, Verdict
from kyx_driver.reporting.escaping import one_line
from kyx_driver.reporting.plain_text import result_details


def tactics_text(results: list[Result], selection: Selection) -> tuple[str, str]:
    """The tactics, of which a single one can be saved as a .kyt file, and why others have none."""
    texts, failures = [], []
    for each in results:
        name = one_line(each.name)
        heading = f"/* {name.replace('*/', '* /')} */\n" if len(results) > 1 else ""
        if each.verdict is Verdict.PROVED:
            texts.append(heading + (each.tactic or "/* The entry's own tactic proves it. */"))
        else:
            why = "" if each.detail in map(str, selection.input_errors) else result_details(each)
            said = f"{name}: no tactic: {each.verdict} ({each.backend.full_name})"
            failures.append(f"{said}\n{indent(why, '  ')}".rstrip())
    return "\n\n".join(texts), "\n".join(failures)
