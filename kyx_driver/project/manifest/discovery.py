"""Finds the project that a command is about."""

import re
from itertools import islice
from pathlib import Path

from kyx_driver.base.diagnostics import KyxError, Place
from kyx_driver.project.sources.folders import files_under

MANIFEST = Path("models", "manifest.yaml")
_PACKAGE = Path(__file__).parents[2].resolve()
_MANIFEST_NAMES = ("manifest.yaml", "manifest.yml")
_MODEL_NAME = re.compile(r"\.ky[xat](\.|$)", re.IGNORECASE)
_MAX_FILES = 50_000  # a command in a home folder must not read the whole disk


def locate_manifest(given: Path | None) -> tuple[Path, Path, bool]:
    """Returns the project's root, its manifest, and whether it is the bundled case study."""
    own = given or nearest_manifest()
    path = own or _case_study()
    path = (path / MANIFEST if path.is_dir() else path).resolve()
    root = path.parent.parent if path.parent.name == MANIFEST.parent.name else path.parent
    return root, path, own is None or root.is_relative_to(_PACKAGE)


def nearest_manifest() -> Path | None:
    """Returns the models/manifest.yaml here or nearest above, if there is one.

    A manifest with almost the right name is an error, and never passed over for one further up.
    """
    here = Path.cwd()
    for folder in (here, *here.parents):
        if (folder / MANIFEST).is_file():
            return folder / MANIFEST
        for path in files_under(folder / MANIFEST.parent, strict=False):
            if path.parent != folder / MANIFEST.parent:
                break
            if path.name.lower() in _MANIFEST_NAMES:
                raise _passed_over(path)
    return None


def _case_study() -> Path:
    # An installed wheel has it inside the package; a checkout has it beside.
    places = (folder / MANIFEST for folder in (_PACKAGE / "case_study", _PACKAGE.parent))
    bundled, here = next(filter(Path.is_file, places)), Path.cwd()
    files = list(islice(files_under(here, strict=False), _MAX_FILES))
    above = [folder / name for folder in here.parents for name in _MANIFEST_NAMES]
    for path in files + [each for each in above if _is_ours(each)]:
        if path.name.lower() in _MANIFEST_NAMES and path != bundled:
            raise _passed_over(path)
    if model := next(filter(_is_model, files), None):
        raise Place(model).error(
            f"this looks like a model of yours, but there is no {MANIFEST.as_posix()} here or "
            "above, and the bundled case study is not checked in its place. Name a file or a "
            "folder to check, or start a project with `kyx-run init . --from .`"
        )
    return bundled


def _is_ours(manifest: Path) -> bool:
    """Says whether a manifest has templates/ beside it, since other tools have manifests too."""
    return manifest.is_file() and (manifest.parent / "templates").is_dir()


def _is_model(path: Path) -> bool:
    top, *below = path.relative_to(Path.cwd()).parts
    in_layout = top == "templates" or (top == "models" and path.suffix in (".yaml", ".yml"))
    return bool(below and in_layout) or bool(_MODEL_NAME.search(path.name))


def _passed_over(path: Path) -> KyxError:
    return Place(path).error(
        f"this manifest is not found by itself, since only a {MANIFEST.as_posix()} here or above "
        f"is. Nothing is checked in its place; name it with `--manifest {Place(path)}`"
    )
