"""What `kyx-run upgrade` did, or would do, as plain text."""

import difflib

from kyx_driver.base.diagnostics import shown_path
from kyx_driver.reporting.escaping import lines, one_line
from kyx_driver.workflows.upgrade import Upgrade


def upgrade_text(result: Upgrade, show_diff: bool) -> str:
    """Returns what there is to say of one file, which may be nothing."""
    written = result.written
    name, parts = one_line(shown_path(result.source.path)), []
    if result.changed and (written or show_diff):
        what = f"wrote {shown_path(written)}" if written else f"{name} needs an upgrade"
        parts.append(one_line(f"{what}: {'; '.join(result.changes)}"))
    if result.changed and show_diff:
        sides = result.before.split("\n"), result.after.split("\n")
        diff = difflib.unified_diff(*sides, name, f"{name} (upgraded)", lineterm="")
        parts += ("\t".join(map(one_line, line.split("\t"))) for line in diff)
    label = "not upgraded" if result.content is None else "5.1.2 will not read"
    return "\n".join(parts + [lines(f"{label}: {each}") for each in result.problems])


def upgrade_summary(results: list[Upgrade], checking: bool) -> str:
    """Returns the line that counts the files by what became of them."""
    done = [each for each in results if each.content is not None]
    counts = {
        "to upgrade" if checking else "upgraded": sum(each.changed for each in done),
        "with nothing to change": sum(not each.changed for each in done),
        "not upgraded": len(results) - len(done),
    }
    listed = ", ".join(f"{count} {label}" for label, count in counts.items() if count)
    unreadable = sum(bool(each.problems) for each in done)
    rest = f" KeYmaera X 5.1.2 will still not read {unreadable} of them." if unreadable else ""
    return f"Files: {listed}.{rest}"
