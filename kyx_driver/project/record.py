"""proofs/record.json: what KeYmaera X said of each archive."""

import getpass
import json
import tempfile
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from kyx_driver.base.errors import Place
from kyx_driver.base.files import read_text, sha256, write_file
from kyx_driver.project.rendering import Rendered
from kyx_driver.protocol.verdicts import EXPECTABLE, Backend, Result, meets

RECORD_VERSION = 1
Row = dict[str, str]


def row_for(rendered: Rendered, result: Result) -> Row | None:
    """None for a result that says nothing of the archive, or that KeYmaera X did not give."""
    if result.backend is not Backend.KEYMAERAX or result.verdict not in EXPECTABLE:
        return None
    row = {"archive_sha256": sha256(rendered.text or ""), "verdict": str(result.verdict)}
    return row | result.versions | ({"invariant": result.invariant} if result.invariant else {})


def gap(row: Row | None, rendered: Rendered) -> str | None:
    """Why the row does not vouch for this archive."""
    if row is None:
        return "the record has no row for it"
    if row.get("archive_sha256") != sha256(rendered.text or ""):
        return "the record is of an earlier archive"
    verdict, expected = row.get("verdict"), rendered.job.expected
    if not any(verdict == each and meets(each, expected) for each in EXPECTABLE):
        return f"the record says {verdict}, but {expected} is expected"
    return None


class Record:
    def __init__(self, proofs: Path) -> None:
        self.path = proofs / "record.json"

    def read(self) -> dict[str, Row]:
        if not self.path.exists():
            return {}
        mend = "Restore it from version control, or delete it and prove again."
        try:
            content = json.loads(read_text(self.path))
            if content["version"] != RECORD_VERSION:
                message = f"version {content['version']} needs a newer kyx-driver"
                raise Place(self.path).error(message)
            return TypeAdapter(dict[str, Row]).validate_python(content["variants"])
        except (
            json.JSONDecodeError,
            ValidationError,
            KeyError,
            TypeError,
            RecursionError,
        ) as error:
            line = getattr(error, "lineno", 1)
            raise Place(self.path, line).error(f"the record is damaged. {mend}") from None

    def update(self, rows: Mapping[str, Row], keep_only: Collection[str] | None = None) -> None:
        """Merges under a lock, since another run may be writing other rows."""
        from filelock import FileLock

        with FileLock(_lock_path()):
            before = self.read()
            after = {**before, **rows}
            after = {
                name: row for name, row in after.items() if keep_only is None or name in keep_only
            }
            if after != before:
                content = {"version": RECORD_VERSION, "variants": dict(sorted(after.items()))}
                write_file(self.path, json.dumps(content, indent=2) + "\n", durable=True)


def _lock_path() -> Path:
    """One for all of a user's projects, which should not fill with files of ours."""
    owner = ""
    with suppress(OSError, KeyError):
        owner = getpass.getuser()
    return Path(tempfile.gettempdir(), f"kyx-record-{sha256(owner)[:8]}.lock")
