"""From the targets of a command to its jobs."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cache, cached_property
from pathlib import Path

from kyx_driver.base.diagnostics import Diagnostic, KyxError, Place, did_you_mean
from kyx_driver.base.files import sha256
from kyx_driver.project.manifest.discovery import nearest_manifest
from kyx_driver.project.manifest.load import BUNDLED, Manifest, load_manifest
from kyx_driver.project.manifest.variants import Variant, is_file_name
from kyx_driver.project.rendering.renderer import Rendered, Renderer
from kyx_driver.project.sources.archive_loader import ArchiveLoader, PassedOver
from kyx_driver.project.sources.file_jobs import BareFiles
from kyx_driver.project.sources.lemma_search import LemmaSearch
from kyx_driver.project.sources.targets import Targets, sort_targets
from kyx_driver.proving.budgets import DEFAULT_TIMEOUT
from kyx_driver.proving.jobs import MAX_TIMEOUT, Job

_MAX_SHOWN = 10


@dataclass(frozen=True)
class Request:
    targets: Sequence[str] = ()
    manifest: Path | None = None
    tags: Sequence[str] = ()
    shard: tuple[int, int] = (1, 1)
    timeout: float | None = None

    def __post_init__(self) -> None:
        if self.timeout is not None and not 0 < self.timeout <= MAX_TIMEOUT:
            raise KyxError(f"the timeout is above 0 and at most {MAX_TIMEOUT:,.0f} seconds")

    def in_shard(self, name: str) -> bool:
        """By the name alone, so that adding a variant moves no other."""
        index, count = self.shard
        return int(sha256(name), 16) % count == index - 1

    def sorted_targets(self) -> Targets:
        return sort_targets(self.targets, self._is_variant)

    def _is_variant(self, word: str) -> bool:
        if not is_file_name(word) or not (self.manifest or nearest_manifest()):
            return False
        return load_manifest(self.manifest).has(word)


@dataclass(frozen=True)
class Selection:
    manifest: Manifest | None  # files alone need none
    rendered: list[Rendered] = field(default_factory=list)
    bare: list[Job] = field(default_factory=list)
    passed_over: list[PassedOver] = field(default_factory=list)
    unreadable: list[Job] = field(default_factory=list)  # those of `bare` whose file is no text
    paths: set[Path] = field(default_factory=set)  # the archives and tactic files behind it
    is_named: bool = False  # its claims were asked for by name

    @property
    def bundled(self) -> bool:
        return bool(self.manifest and self.manifest.bundled)

    @property
    def jobs(self) -> list[Job]:
        return [each.job for each in self.rendered] + self.bare

    @property
    def is_whole(self) -> bool:
        """All that proofs/ should hold, so whatever else it holds is left over."""
        manifest = self.manifest
        return bool(
            manifest and manifest.owns_proofs and len(self.rendered) == len(manifest.variants)
        )

    @cached_property
    def mistakes(self) -> list[Diagnostic]:
        """Those in the manifest or a template, and the files that are no text."""
        return _faults([each.job for each in self.rendered if each.mistake] + self.unreadable)

    def raise_mistakes(self) -> None:
        """Once the other variants have had their turn."""
        _raise(self.mistakes)

    def raise_faults(self) -> None:
        _raise(_faults(self.jobs))


def _faults(jobs: list[Job]) -> list[Diagnostic]:
    return [job.fault for job in jobs if job.fault]


def _raise(faults: list[Diagnostic]) -> None:
    """Raises one for each place, since a mistake in a template breaks every variant of it."""
    if not faults:
        return
    by_place: dict[Place | None, Diagnostic] = {}
    for fault in faults:
        by_place.setdefault(fault.place, fault)
    first, *others = list(by_place.values())[:_MAX_SHOWN]
    lines = [first.message, *map(str, others)]
    if more := len(faults) - len(lines):
        lines.append(f"({more} more {'variant fails' if more == 1 else 'variants fail'} too)")
    raise KyxError("\n".join(lines), first.place)


def select(request: Request, notify: Callable[[str], None]) -> Selection:
    targets, loader = request.sorted_targets(), ArchiveLoader(notify)
    files = BareFiles(loader, request.timeout or DEFAULT_TIMEOUT)
    for target in targets.files:
        files.add(target)
    if files.passed_over and not (files.jobs or targets.names):
        raise KyxError("there is nothing to check: each entry is an Exercise, and so no claim")

    def renderer(manifest: Manifest) -> Renderer:
        return Renderer(manifest, notify, loader, request.timeout, files.candidates)

    @cache
    def project() -> list[Renderer]:
        """Files need none, but their lemmas may be in one."""
        with suppress(KyxError):
            if own := request.manifest or nearest_manifest():
                return [renderer(load_manifest(own))]
        return []

    manifest, rendered = None, []
    if targets.names or not request.targets:
        manifest = announced_manifest(request.manifest, notify)
        rendered = renderer(manifest).render_all(select_variants(manifest, request, targets.names))
    lemmas = LemmaSearch(
        files.candidates,
        lambda: (found for each in project() for found in each.in_variants()),
        lambda: (found for each in project() for found in each.in_files()),
    )
    asked = [(archive, job) for archive, job in files.jobs if request.in_shard(job.name)]
    bare = [lemmas.attach(archive, job) if archive else job for archive, job in asked]
    return Selection(
        manifest,
        rendered,
        bare,
        files.passed_over + [each for hidden in loader.hidden.values() for each in hidden],
        files.mistakes,
        loader.paths,
        bool(request.targets),
    )


def announced_manifest(given: Path | None, notify: Callable[[str], None]) -> Manifest:
    manifest = load_manifest(given)
    if manifest.bundled:
        notify(BUNDLED)
    return manifest


def select_variants(manifest: Manifest, request: Request, names: Sequence[str]) -> list[Variant]:
    everything, place = manifest.variants.values(), Place(manifest.document.path)
    chosen: dict[str, Variant] = {}
    for pattern in names or ["*"]:
        matches = {
            v.name: v for v in everything if pattern == v.family or fnmatchcase(v.name, pattern)
        }
        if not matches:
            raise place.error(manifest.unknown(pattern))
        chosen |= matches
    known = {tag for variant in everything for tag in variant.keys.tags}
    for tag in set(request.tags) - known:
        raise place.error(f"no variant has the tag `{tag}`{did_you_mean(tag, known)}")
    tagged = [
        v for v in chosen.values() if not request.tags or set(request.tags) & set(v.keys.tags)
    ]
    if not tagged:
        raise KyxError(f"none of the targets has the tag {' or '.join(request.tags)}")
    return [variant for variant in tagged if request.in_shard(variant.name)]
