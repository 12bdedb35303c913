"""Starts a project: from a small example, or around archives that exist already."""

import os
import re
import unicodedata
from collections.abc import Callable, Iterator
from itertools import count
from pathlib import Path

import yaml

from kyx_driver.archives.outline import Outline
from kyx_driver.base.errors import KyxError, Place
from kyx_driver.base.files import read_text
from kyx_driver.dl.errors import ArchiveError
from kyx_driver.project.manifest import MANIFEST
from kyx_driver.project.rendering import GENERATED
from kyx_driver.project.schema import MANIFEST_VERSION
from kyx_driver.project.variants import is_file_name

_HERE = Path(__file__).parent
_STARTER = _HERE / "starter"
SCHEMA = _HERE / "manifest.schema.json"


def create_project(root: Path, source: Path | None, notify: Callable[[str], None]) -> list[Path]:
    """Returns the files it made. It never overwrites one."""
    if os.path.lexists(root / MANIFEST):
        raise Place(root / MANIFEST).error("there is a project here already; nothing was changed")
    files = {
        MANIFEST: _adopted(root, source, notify) if source else read_text(_STARTER / MANIFEST.name),
        MANIFEST.with_name(SCHEMA.name): read_text(SCHEMA),
        Path(".github/workflows/proofs.yml"): read_text(_STARTER / "workflow.yml"),
    }
    if source is None:
        files[Path("templates/tank.kyx.j2")] = read_text(_STARTER / "tank.kyx.j2")
    made = []
    for name, text in files.items():
        path = root / name
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            if os.path.lexists(path):
                notify(f"{Place(path)} exists and is left as it is")
                continue
            with path.open("x", encoding="utf-8", newline="\n") as file:
                file.write(text)
        except OSError as error:
            raise Place(path).cannot_write(error) from None
        made.append(path)
    return made


def _adopted(root: Path, source: Path, notify: Callable[[str], None]) -> str:
    if not source.exists():
        raise Place(source).error("no such folder")
    found = [source] if source.is_file() else sorted(source.rglob("*.[kK][yY][xX]"))
    variants: dict[str, dict[str, str]] = {}
    for path in filter(Path.is_file, found):
        archive = Path(os.path.relpath(path.resolve(), root.resolve())).as_posix()
        for entry in _entries(path, notify):
            stem = _slug(path.stem if entry is None else entry)
            names = (stem if n == 1 else f"{stem}-{n}" for n in count(1))
            name = next(each for each in names if each not in variants and is_file_name(each))
            keys = {"archive": archive} | ({} if entry is None else {"entry": entry})
            variants[name] = keys | {"expect": "proved"}
    if not variants:
        raise Place(source).error("found no .kyx file to adopt")
    manifest = {"version": MANIFEST_VERSION, "variants": variants}
    text = yaml.safe_dump(manifest, sort_keys=False, allow_unicode=True, width=1000)
    return f"# yaml-language-server: $schema={SCHEMA.name}\n{text}"


def _entries(path: Path, notify: Callable[[str], None]) -> Iterator[str | None]:
    """None for the only entry. A broken file is adopted too, so that every check shows it."""
    try:
        text = read_text(path)
        entries = [] if text.startswith(GENERATED) else Outline(text).entries
    except (ArchiveError, KyxError) as error:
        notify(f"{Place(path)}:{error}" if isinstance(error, ArchiveError) else str(error))
        yield None
        return
    for entry in entries:
        if entry.kind == "Exercise":
            notify(f"{Place(path, entry.line)}: an Exercise is not a claim, and is left out")
        else:
            yield None if len(entries) == 1 else entry.name


def _slug(text: str) -> str:
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub(r"[^a-z0-9]+", "-", plain.lower())[-100:].strip("-") or "model"
