"""Turns a variant into its job, and into the archive that proofs/ keeps of it."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from kyx_driver.archives.claim import read_claim
from kyx_driver.archives.lemmas import lemmas_within
from kyx_driver.archives.refuting.entry import refutation, refutation_text, replay_witness
from kyx_driver.archives.structure import Archive
from kyx_driver.archives.writing import cut_out
from kyx_driver.base.diagnostics import KyxError, shown_path
from kyx_driver.base.yaml_document import Key
from kyx_driver.dl.errors import ArchiveError, UnsupportedError
from kyx_driver.dl.execution.replay import ReplayError, Witness
from kyx_driver.project.manifest.load import Manifest
from kyx_driver.project.manifest.variants import Variant
from kyx_driver.project.rendering.header import GENERATED, header, tidy
from kyx_driver.project.rendering.saved_search import read_saved, with_saved
from kyx_driver.project.rendering.unused_inputs import check_all_read, used_inputs
from kyx_driver.project.rendering.variant_source import VariantLoader
from kyx_driver.project.sources.archive_loader import ArchiveLoader
from kyx_driver.project.sources.folders import files_under, is_archive
from kyx_driver.project.sources.lemma_search import (
    Candidate,
    LemmaSearch,
    SearchScope,
    candidates_in,
)
from kyx_driver.proving.budgets import DEFAULT_TIMEOUT
from kyx_driver.proving.jobs import AUTO, Job, SavedSearch


@dataclass(frozen=True)
class Rendered:
    """A variant with its job and the text of its archive in proofs/."""

    variant: Variant
    job: Job
    text: str | None  # for proofs/; None if the job has a fault
    is_input_error: bool = False  # the fault lies in the manifest or a template
    is_only_claim: bool = True  # of those in the text, no other could have been meant
    without_search: str = ""  # the text without what a search found

    def with_saved_search(self, saved: SavedSearch) -> "Rendered":
        """Returns the variant with a search's result in its job and its text, if that fits."""
        job = replace(self.job, saved=saved)
        text = with_saved(self.without_search, job) if self.without_search else None
        return replace(self, job=job, text=text) if text else self


class Renderer:
    """Renders the variants of a manifest. It reads each file once, so a change needs a new one."""

    def __init__(
        self,
        manifest: Manifest,
        notify: Callable[[str], None],
        loader: ArchiveLoader | None = None,
        timeout: float | None = None,
        other_files: SearchScope = tuple,
    ) -> None:
        self._manifest = manifest
        self._notify = notify
        self._loader = loader or ArchiveLoader(notify)
        self._timeout = timeout or DEFAULT_TIMEOUT
        self._sources = VariantLoader(manifest, self._loader, timeout)
        self._used: dict[str, list[set[Key]]] = {}
        self._lemmas = LemmaSearch(self.in_variants, self.in_files, other_files)

    def render_all(self, variants: list[Variant]) -> list[Rendered]:
        """Renders the variants. One that fails becomes a job with a fault, and stops no other."""
        return [self._rendered(variant) for variant in variants]

    def in_variants(self) -> Iterator[Candidate]:
        """Yields the variants, and then all entries of their archives, as possible lemmas.

        A variant comes before its entry alone, since the manifest may give it its proof.
        """
        sources = map(self._sources.load, self._manifest.variants.values())
        found = [(each.archive, each.job) for each in sources if each.archive]
        yield from found
        for archive, job in {job.source: (archive, job) for archive, job in found}.values():
            yield from candidates_in(archive, job.source, job.timeout)

    def in_files(self) -> Iterator[Candidate]:
        """Yields the entries of all hand-written archives in the project, as possible lemmas."""
        for path in filter(is_archive, files_under(self._manifest.root, strict=False)):
            with suppress(KyxError):
                if not (archive := self._loader.archive(path)).text.startswith(GENERATED):
                    yield from candidates_in(archive, shown_path(path), self._timeout)

    def _rendered(self, variant: Variant) -> Rendered:
        source = self._sources.load(variant)
        archive, job = source.archive, source.job
        if archive is None:
            return Rendered(variant, job, None, source.is_input_error)
        self._loader.announce(*source.old)
        self._loader.note_hidden(job.source, archive)
        try:
            check_all_read(variant, job, source.lookups, self._used_by)
            text = _cut_out(archive, job, variant) if variant.keys.archive else archive.text
        except KyxError as error:
            return Rendered(
                variant, replace(job, fault=error.diagnostic), None, is_input_error=True
            )
        except ArchiveError as error:
            return Rendered(variant, replace(job, fault=job.diagnostic(error)), None)
        if job.invariant in (None, AUTO):  # else its tactics are not run
            job = self._lemmas.attach(archive, job)
        witness, refuting = self._refutation(variant, archive, job, text)
        alone = bool(variant.keys.archive) or len(archive.entries) == 1
        job, text = replace(job, witness=witness), text + refuting
        path = self._manifest.proofs / f"{variant.name}.kyx"
        own = variant.keys.archive and self._manifest.archive_path(variant.keys.archive)
        if own and own.resolve() == path.resolve():  # the user's file is not ours to add to
            return Rendered(variant, job, text, is_only_claim=alone)
        rendered = Rendered(variant, job, text, is_only_claim=alone, without_search=text)
        return rendered.with_saved_search(read_saved(path, job))

    def _used_by(self, family: str) -> list[set[Key]]:
        """Returns the inputs that each member of a matrix uses, or each variant for ""."""
        if family not in self._used:
            members = (v for v in self._manifest.variants.values() if family in ("", v.family))
            sources = ((each, self._sources.load(each)) for each in members)
            self._used[family] = [used_inputs(v, each.job, each.lookups) for v, each in sources]
        return self._used[family]

    def _refutation(
        self, variant: Variant, archive: Archive, job: Job, before: str
    ) -> tuple[Witness | None, str]:
        """Returns the manifest's witness and the text of its refutation.

        A witness that does not break the claim is dropped with a notice. The back ends then decide.
        """
        if (keys := variant.keys.witness) is None:
            return None, ""
        witness = Witness(keys.start, tuple(pick for step in keys.run for pick in step.items()))
        try:
            claim = read_claim(job.entry)
            refuting, _ = refutation(claim, replay_witness(claim, witness))
            text = refutation_text(archive, job.entry, refuting, before)
        except (ReplayError, ArchiveError, UnsupportedError) as error:
            self._notify(
                f"{variant.place('witness')}: the witness of `{variant.name}` is refused: {error}"
            )
            return None, ""
        return witness, "\n" + tidy(text)


def _cut_out(archive: Archive, job: Job, variant: Variant) -> str:
    text = cut_out(archive, lemmas_within(archive, job.entry), job.entry)
    return header(variant.keys.archive) + tidy(text)
