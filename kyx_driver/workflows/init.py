"""Starts a project: from a small example, or around archives that exist already."""

import json
import os
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib import metadata
from itertools import count
from pathlib import Path
from urllib.parse import urlsplit

import yaml

from kyx_driver.base.diagnostics import KyxError, Place
from kyx_driver.base.files import read_text
from kyx_driver.project.manifest.discovery import MANIFEST
from kyx_driver.project.manifest.schema import MANIFEST_VERSION, SCHEMA
from kyx_driver.project.manifest.variants import is_file_name
from kyx_driver.project.rendering.header import GENERATED
from kyx_driver.project.sources.archive_loader import ArchiveLoader
from kyx_driver.project.sources.file_jobs import tactic_file
from kyx_driver.project.sources.folders import TACTIC_SUFFIX, archives_at
from kyx_driver.project.sources.targets import sort_targets

_STARTER = Path(__file__).with_name("starter")
_WORKFLOW = Path(".github/workflows/proofs.yml")
_NO_SOURCE = 'SOURCE: ""'


def create_project(root: Path, source: Path | None, notify: Callable[[str], None]) -> list[Path]:
    """Returns the files it made. It never overwrites one."""
    if os.path.lexists(root / MANIFEST):
        raise Place(root / MANIFEST).error("there is a project here already; nothing was changed")
    own_source = _own_source()
    files = {
        MANIFEST: _adopted(root, source, notify) if source else read_text(_STARTER / MANIFEST.name),
        MANIFEST.with_name(SCHEMA.name): read_text(SCHEMA),
        _WORKFLOW: read_text(_STARTER / "workflow.yml").replace(
            _NO_SOURCE, f"SOURCE: {json.dumps(own_source)}"
        ),
    }
    if source is None:
        files[Path("templates/tank.kyx.j2")] = read_text(_STARTER / "tank.kyx.j2")
        files[Path("models/scenarios/tank.yaml")] = read_text(_STARTER / "tank.yaml")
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
    if root / _WORKFLOW in made and not own_source:
        line = files[_WORKFLOW].partition(_NO_SOURCE)[0].count("\n") + 1
        notify(
            f"{Place(root / _WORKFLOW, line)}: the workflow fails until you set SOURCE to where "
            "pip gets kyx-driver: a git+https address, or a wheel in your repository."
        )
    return made


def _own_source() -> str:
    """The git address that pip installed this package from, without any password in it."""
    with suppress(metadata.PackageNotFoundError, ValueError, KeyError):
        origin = json.loads(metadata.distribution("kyx-driver").read_text("direct_url.json") or "")
        address, commit = urlsplit(origin["url"]), origin["vcs_info"]["commit_id"]
        if address.scheme == "https":
            return f"git+https://{address.netloc.rpartition('@')[2]}{address.path}@{commit}"
    return ""


def _adopted(root: Path, source: Path, notify: Callable[[str], None]) -> str:
    def relative(path: Path) -> str:
        return Path(os.path.relpath(path.resolve(), root.resolve())).as_posix()

    if source.suffix.lower() == TACTIC_SUFFIX and source.is_file():
        (target,) = sort_targets([str(source)], lambda _: False).files
        found = [(target.path, target.tactic)]
    else:
        found = [(path, None) for path in archives_at(source)]
    loader = ArchiveLoader(notify)
    variants: dict[str, dict[str, str]] = {}
    for path, given in found:
        for entry, tactic in _entries(path, loader, notify):
            stem = _slug(path.stem if entry is None else entry)
            names = (stem if n == 1 else f"{stem}-{n}" for n in count(1))
            name = next(each for each in names if each not in variants and is_file_name(each))
            keys = {"archive": relative(path)} | ({} if entry is None else {"entry": entry})
            keys |= {"tactic": relative(own)} if (own := given or tactic) else {}
            variants[name] = keys | {"expect": "proved"}
    if not variants:
        raise Place(source).error("found no claim to adopt")
    manifest = {"version": MANIFEST_VERSION, "variants": variants}
    text = yaml.safe_dump(manifest, sort_keys=False, allow_unicode=True, width=1000)
    return f"# yaml-language-server: $schema={SCHEMA.name}\n{text}"


def _entries(
    path: Path, loader: ArchiveLoader, notify: Callable[[str], None]
) -> Iterator[tuple[str | None, Path | None]]:
    """Each name, or None for the only entry, with its tactic file.

    A broken file is adopted too, so that every check shows it.
    """
    try:
        archive = loader.archive(path)
    except KyxError as error:
        notify(str(error))
        yield None, None
        return
    for entry in [] if archive.text.startswith(GENERATED) else archive.entries:
        if entry.kind == "Exercise":
            notify(f"{Place(path, entry.origin.line)}: an Exercise is not a claim, and is left out")
        else:
            yield None if len(archive.entries) == 1 else entry.name, tactic_file(path, archive)


def _slug(text: str) -> str:
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub(r"[^a-z0-9]+", "-", plain.lower())[-100:].strip("-") or "model"
