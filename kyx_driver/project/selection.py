"""Turns the targets of a command into its jobs."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cache, cached_property
from pathlib import Path

from kyx_driver.archives.loose_guarantee import loose_guarantee
from kyx_driver.base.diagnostics import Diagnostic, KyxError, Place, did_you_mean
from kyx_driver.base.files import sha256
from kyx_driver.project.manifest.discovery import nearest_manifest
from kyx_driver.project.manifest.load import BUNDLED, Manifest, load_manifest
from kyx_driver.project.manifest.variants import Variant, is_file_name
from kyx_driver.project.rendering.renderer import Rendered, Renderer
from kyx_driver.project.sources.archive_loader import ArchiveLoader, PassedOver
from kyx_driver.project.sources.file_jobs import FileJobs
from kyx_driver.project.sources.lemma_search import LemmaSearch
from kyx_driver.project.sources.targets import Targets, sort_targets
from kyx_driver.proving.budgets import DEFAULT_TIMEOUT
from kyx_driver.proving.jobs import MAX_TIMEOUT, Job

_MAX_SHOWN = 10


@dataclass(frozen=True)
class Request:
    """The claims that a command is asked about, and the time that each may take."""

    targets: Sequence[str] = ()
    manifest: Path | None = None
    tags: Sequence[str] = ()
    shard: tuple[int, int] = (1, 1)
    timeout: float | None = None

    def __post_init__(self) -> None:
        if self.timeout is not None and not 0 < self.timeout <= MAX_TIMEOUT:
            raise KyxError(f"the timeout is above 0 and at most {MAX_TIMEOUT:,.0f} seconds")

    def in_shard(self, name: str) -> bool:
        """Says whether a claim is in this shard: by its name, so that a new one moves no other."""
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
    """The jobs that a request names: rendered variants, and entries of files."""

    manifest: Manifest | None  # files alone need none
    rendered: list[Rendered] = field(default_factory=list)
    file_jobs: list[Job] = field(default_factory=list)
    passed_over: list[PassedOver] = field(default_factory=list)
    unreadable: list[Job] = field(default_factory=list)  # the file jobs whose file is not text
    paths: set[Path] = field(default_factory=set)  # the archives and tactic files behind it
    is_named: bool = False  # its claims were asked for by name

    @property
    def bundled(self) -> bool:
        return bool(self.manifest and self.manifest.bundled)

    @property
    def jobs(self) -> list[Job]:
        return [each.job for each in self.rendered] + self.file_jobs

    @property
    def is_whole(self) -> bool:
        """Whether it has all that proofs/ should hold, so that anything else there is left over."""
        manifest = self.manifest
        return bool(
            manifest and manifest.owns_proofs and len(self.rendered) == len(manifest.variants)
        )

    @cached_property
    def input_errors(self) -> list[Diagnostic]:
        """The errors in the manifest or a template, and for named files that are not text.

        They are the faults that end a command with status 2. Any other only gives the verdict
        `error`.
        """
        return _faults(
            [each.job for each in self.rendered if each.is_input_error] + self.unreadable
        )

    def raise_input_errors(self) -> None:
        """Raises the input errors, if any. Commands call it after they have run the other jobs."""
        _raise(self.input_errors)

    def raise_faults(self) -> None:
        """Raises an error if any job cannot run at all, for whatever reason."""
        _raise(_faults(self.jobs))


def _faults(jobs: list[Job]) -> list[Diagnostic]:
    return [job.fault for job in jobs if job.fault]


def _raise(faults: list[Diagnostic]) -> None:
    """Raises one error that lists each place once, since a template breaks all its variants."""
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
    """Renders the variants and opens the files that a request names, and finds their lemmas."""
    targets, loader = request.sorted_targets(), ArchiveLoader(notify)
    files = FileJobs(loader, request.timeout or DEFAULT_TIMEOUT)
    for target in targets.files:
        files.add(target)
    if files.passed_over and not (files.jobs or targets.names):
        raise KyxError("there is nothing to check: each entry is an Exercise, and so no claim")

    def renderer(manifest: Manifest) -> Renderer:
        return Renderer(manifest, notify, loader, request.timeout, files.candidates)

    @cache
    def project() -> list[Renderer]:
        """Returns the renderer of the project here, if any, in which files may have lemmas."""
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
    file_jobs = [lemmas.attach(archive, job) if archive else job for archive, job in asked]
    selection = Selection(
        manifest,
        rendered,
        file_jobs,
        files.passed_over + [each for hidden in loader.hidden.values() for each in hidden],
        files.unreadable,
        loader.paths,
        bool(request.targets),
    )
    for job in selection.jobs:
        if not job.fault and (warning := loose_guarantee(job.entry)):
            notify(str(job.diagnostic(warning)))
    return selection


def announced_manifest(given: Path | None, notify: Callable[[str], None]) -> Manifest:
    """Loads the manifest, and gives notice if it is the bundled case study's."""
    manifest = load_manifest(given)
    if manifest.bundled:
        notify(BUNDLED)
    return manifest


def select_variants(manifest: Manifest, request: Request, names: Sequence[str]) -> list[Variant]:
    """Returns the variants that match the names or globs, and the request's tags and shard."""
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
    if unknown := [tag for tag in request.tags if tag not in known]:
        tag = unknown[0]
        raise place.error(f"no variant has the tag `{tag}`{did_you_mean(tag, known)}")
    tagged = [
        v for v in chosen.values() if not request.tags or set(request.tags) & set(v.keys.tags)
    ]
    if not tagged:
        raise KyxError(f"none of the targets has the tag {' or '.join(request.tags)}")
    return [variant for variant in tagged if request.in_shard(variant.name)]
