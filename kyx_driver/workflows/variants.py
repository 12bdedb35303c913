"""The commands that need only the manifest: `list` and `render`."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from kyx_driver.base.diagnostics import KyxError
from kyx_driver.project.manifest.discovery import nearest_manifest
from kyx_driver.project.manifest.load import Manifest, load_manifest
from kyx_driver.project.manifest.variants import Variant
from kyx_driver.project.proofs.files import problems, update_archives
from kyx_driver.project.selection import (
    Request,
    Selection,
    announced_manifest,
    select,
    select_variants,
)


@dataclass(frozen=True)
class Rendering:
    """What `render` has changed in proofs/, or what it has found to be out of date there."""

    selection: Selection
    changes: list[str]
    problems: list[str]


def open_project(path: Path | None, notify: Callable[[str], None]) -> Manifest:
    """Returns the manifest of a folder, or of the project that the command line would find."""
    return announced_manifest(path, notify)


def list_variants(request: Request, notify: Callable[[str], None]) -> list[Variant]:
    """Returns the variants that the request selects."""
    manifest = announced_manifest(request.manifest, notify)
    return select_variants(manifest, request, request.sorted_targets().names)


def render(request: Request, notify: Callable[[str], None], *, check: bool) -> Rendering:
    """Writes the selected archives into proofs/, or with `check` only compares them."""
    selection = select(request, notify)
    if check:
        return Rendering(selection, [], problems(selection))
    return Rendering(selection, update_archives(selection, notify), [])


def variant_names(manifest: Path | None) -> list[str]:
    """Returns the project's variants for completion in a shell, or none if it has a mistake."""
    try:
        return list(load_manifest(manifest).variants)
    except KyxError:
        return []


def may_be_variant(word: str, manifest: Path | None) -> bool:
    """Says whether the word names a variant, or a mistake in the manifest keeps us from telling."""
    try:
        return load_manifest(manifest).has(word)
    except KyxError:
        return manifest is not None or nearest_manifest() is not None
