"""Loads a project's manifest."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from kyx_driver.base.diagnostics import did_you_mean
from kyx_driver.base.yaml_document import Document, Key, read_document
from kyx_driver.base.yaml_schema import validate
from kyx_driver.project.manifest.discovery import MANIFEST, locate_manifest
from kyx_driver.project.manifest.schema import MANIFEST_VERSION, ManifestKeys
from kyx_driver.project.manifest.variants import Variant, is_file_name, resolve

BUNDLED = "There is no project here, so this is the bundled case study and no model of yours."


@dataclass(frozen=True)
class Manifest:
    """A project's validated manifest, with its variants resolved."""

    root: Path
    document: Document
    keys: ManifestKeys
    variants: dict[str, Variant]
    bundled: bool  # then nothing is written into it

    @property
    def proofs(self) -> Path:
        return self.root / "proofs"

    @property
    def owns_proofs(self) -> bool:
        """Whether it is the main manifest. A second one shares proofs/, and must not tidy it."""
        return self.document.path.name == MANIFEST.name

    def archive_path(self, name: str) -> Path:
        return self.root / name.replace("\\", "/")

    def has(self, name: str) -> bool:
        """Says whether it has a variant or a matrix of that name."""
        return any(name in (each.name, each.family) for each in self.variants.values())

    def unknown(self, name: str) -> str:
        """Returns the message for a name that is no variant, with a close one if there is any."""
        return f"unknown variant `{name}`{did_you_mean(name, self.variants)}"


def load_manifest(given: Path | None = None) -> Manifest:
    """Loads the given manifest or project folder, else the nearest, else the bundled one."""
    root, path, bundled = locate_manifest(given)
    document = read_document(path)
    keys = validate(document, ManifestKeys, MANIFEST_VERSION)
    manifest = Manifest(root, document, keys, resolve(document, keys), bundled)
    for name, at in _references(keys):
        if name not in manifest.variants:
            raise document.place(*at).error(manifest.unknown(name))
    for name in keys.figures:
        if not is_file_name(name):
            raise document.place("figures", name).error(f"`{name}` cannot be a file name")
    return manifest


def _references(keys: ManifestKeys) -> Iterable[tuple[str, Key]]:
    yield from ((name, ("compare",)) for name in keys.compare)
    for label, figure in keys.figures.items():
        yield from ((name, ("figures", label, "variants")) for name in figure.variants)
    for label, requirement in keys.requirements.items():
        yield from ((name, ("requirements", label, "variants")) for name in requirement.variants)
        for index, assumption in enumerate(requirement.assumptions):
            yield assumption.variant, ("requirements", label, "assumptions", index)
