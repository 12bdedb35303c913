"""From the targets of a command to its jobs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path

from kyx_driver.base.errors import KyxError, Place, did_you_mean
from kyx_driver.base.files import sha256
from kyx_driver.project.entries import file_jobs
from kyx_driver.project.manifest import Manifest, load_manifest
from kyx_driver.project.rendering import Rendered, Renderer
from kyx_driver.project.variants import Variant
from kyx_driver.protocol.jobs import MAX_TIMEOUT, Job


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

    @property
    def files(self) -> list[tuple[Path, str | None]]:
        return [file for target in self.targets if (file := _as_file(target))]

    @property
    def names(self) -> list[str]:
        return [target for target in self.targets if not _as_file(target)]


@dataclass(frozen=True)
class Selection:
    manifest: Manifest | None  # files alone need none
    rendered: list[Rendered] = field(default_factory=list)
    bare: list[Job] = field(default_factory=list)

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

    def raise_mistakes(self) -> None:
        """Those in the manifest or a template, once the other variants have had their turn."""
        _raise([each.job for each in self.rendered if each.mistake])

    def raise_faults(self) -> None:
        _raise(self.jobs)


def _raise(jobs: list[Job]) -> None:
    if faults := [job.fault for job in jobs if job.fault]:
        raise KyxError(
            faults[0] + (f"\n({len(faults) - 1} more variants fail too)" if faults[1:] else "")
        )


def select(request: Request, notify: Callable[[str], None]) -> Selection:
    def timed(job: Job) -> Job:
        return replace(job, timeout=request.timeout or job.timeout)

    files = dict.fromkeys(request.files)
    bare = [timed(job) for file in files for job in file_jobs(*file) if request.in_shard(job.name)]
    if request.targets and not request.names:
        return Selection(None, bare=bare)
    manifest = load_manifest(request.manifest)
    rendered = Renderer(manifest, notify).render_all(select_variants(manifest, request))
    return Selection(manifest, [replace(each, job=timed(each.job)) for each in rendered], bare)


def select_variants(manifest: Manifest, request: Request) -> list[Variant]:
    everything, place = manifest.variants.values(), Place(manifest.document.path)
    chosen: dict[str, Variant] = {}
    for pattern in request.names or ["*"]:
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


def _as_file(target: str) -> tuple[Path, str | None] | None:
    """Both the path and the entry's name may hold a `#`."""
    if target.lower().endswith(".kyx") and (".kyx#" not in target.lower() or Path(target).exists()):
        return Path(target).absolute(), None
    if (cut := target.lower().find(".kyx#")) >= 0:
        return Path(target[: cut + 4]).absolute(), target[cut + 5 :]
    return None
