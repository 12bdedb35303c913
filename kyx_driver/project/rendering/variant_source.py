"""Loads a variant's archive and job, from its template or from its file."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from kyx_driver.archives.claim import error_in
from kyx_driver.archives.dialects.conversion import open_archive, open_tactic
from kyx_driver.archives.excerpt import Excerpt, Origin
from kyx_driver.archives.hidden_entries import hidden_entries
from kyx_driver.archives.reader import read_archive, read_tactic
from kyx_driver.archives.structure import NO_ENTRY, Archive, Block
from kyx_driver.base.diagnostics import KyxError, shown_path
from kyx_driver.dl.errors import ArchiveError
from kyx_driver.dl.parsing.parser import parse_formula
from kyx_driver.project.manifest.load import Manifest
from kyx_driver.project.manifest.variants import Variant
from kyx_driver.project.rendering.header import header, tidy
from kyx_driver.project.rendering.injection_check import check_contained
from kyx_driver.project.rendering.source_map import source_of
from kyx_driver.project.rendering.templates import Templates
from kyx_driver.project.sources.archive_loader import ArchiveLoader, BrokenArchiveError
from kyx_driver.project.sources.entries import entry_job, select_entry
from kyx_driver.project.sources.folders import TACTIC_SUFFIX
from kyx_driver.proving.budgets import DEFAULT_TIMEOUT
from kyx_driver.proving.jobs import AUTO, Job


@dataclass(frozen=True)
class VariantSource:
    """A variant's archive and job, before its lemmas, its witness and its saved search."""

    job: Job
    archive: Archive | None = None  # None if the job has a fault
    lookups: Mapping[str, bool] = field(default_factory=dict)  # of its templates
    is_input_error: bool = False  # the fault lies in the manifest or a template
    old: tuple[str, tuple[str, ...]] = ("", ())  # a file that was converted, and what in it


class VariantLoader:
    """Loads each variant's source once: it renders the template, or opens the archive."""

    def __init__(self, manifest: Manifest, loader: ArchiveLoader, timeout: float | None) -> None:
        self._manifest = manifest
        self._loader = loader
        self._timeout = timeout
        self._templates = Templates(manifest.root)
        self._loaded: dict[str, VariantSource] = {}

    def load(self, variant: Variant) -> VariantSource:
        """Returns the variant's source. An error becomes the fault of its job."""
        if variant.name not in self._loaded:
            keys = variant.keys
            timeout = self._timeout or keys.timeout or DEFAULT_TIMEOUT
            job = Job(variant.name, NO_ENTRY, "", keys.expect, timeout)
            try:
                made = (self._from_archive if keys.archive else self._from_template)(variant, job)
            except KyxError as error:
                made = VariantSource(replace(job, fault=error.diagnostic), is_input_error=True)
            self._loaded[variant.name] = replace(made, archive=None) if made.job.fault else made
        return self._loaded[variant.name]

    def _from_archive(self, variant: Variant, job: Job) -> VariantSource:
        path = self._manifest.archive_path(variant.keys.archive)
        job = replace(job, source=shown_path(path), invariant=_checked_invariant(variant))
        tactic = self._tactic(variant)
        if not path.is_file():
            self._loader.paths.add(path)
            raise variant.place("archive").error(f"no such archive: {shown_path(path)}")
        try:
            archive = self._loader.archive(path)
        except BrokenArchiveError as error:
            return VariantSource(replace(job, fault=error.diagnostic))
        entry = select_entry(archive, variant.keys.entry, variant.place("entry"))
        entry = replace(entry, tactics=(tactic,)) if tactic else entry
        return VariantSource(
            entry_job(archive, entry, job), archive, old=(job.source, archive.converted)
        )

    def _from_template(self, variant: Variant, job: Job) -> VariantSource:
        context = self._context(variant)
        raw = self._templates.render(variant, context)
        lookups, template = self._templates.lookups, f"templates/{variant.keys.template}"
        check_contained(variant, context, raw, lambda other: self._templates.render(variant, other))
        source = shown_path(self._manifest.proofs / f"{variant.name}.kyx")
        try:
            opened = open_archive(Excerpt.of(raw, source), strict=True)
            errors = [*opened.refusals.values(), *filter(None, map(error_in, opened.entries))]
            if errors:
                raise errors[0]
            archive = read_archive(Excerpt.of(header(template) + tidy(opened.text), source))
            archive = replace(archive, hidden=hidden_entries(archive.excerpt))
        except ArchiveError as error:
            raise self._traced(error, variant, context, raw) from None
        entry = select_entry(archive, variant.keys.entry, variant.place("entry"))
        if context["auto_invariant"]:
            job = replace(job, invariant=AUTO)
        elif lookups.get("invariant"):
            job = replace(job, pinned=context["invariant"])
        job = replace(job, source=source)
        return VariantSource(
            entry_job(archive, entry, job), archive, lookups, old=(template, opened.converted)
        )

    def _tactic(self, variant: Variant) -> Block | None:
        text, place = variant.keys.tactic, variant.place("tactic")
        if not text:
            return None
        if text.strip().lower().endswith(TACTIC_SUFFIX):
            path = self._manifest.archive_path(text.strip())
            if not path.is_file():
                self._loader.paths.add(path)
                raise place.error(f"no such tactic file: {shown_path(path)}")
            return self._loader.tactic(path)
        origin = Origin(shown_path(place.path), place.line or 1, 1)
        try:
            tactic, old = open_tactic(read_tactic(Excerpt.ours(text, origin)))
        except ArchiveError as error:
            raise place.error(f"in the tactic of `{variant.name}`: {error.message}") from None
        self._loader.announce(str(place), old)
        return tactic

    def _context(self, variant: Variant) -> dict[str, Any]:
        invariant, tactic = _checked_invariant(variant), self._tactic(variant)
        given = {
            "name": variant.name,
            "title": variant.keys.title,
            "invariant": "true" if invariant == AUTO else invariant,
            "auto_invariant": invariant == AUTO,
            "tactic": tactic.body.text if tactic else variant.keys.tactic,
        }
        return variant.keys.vars | {name: each for name, each in given.items() if each is not None}

    def _traced(
        self, error: ArchiveError, variant: Variant, context: dict[str, Any], raw: str
    ) -> KyxError:
        lines = raw.split("\n")
        offset = sum(len(line) + 1 for line in lines[: error.line - 1]) + error.column - 1
        place = source_of(self._manifest.root, variant, context, raw, offset) or variant.place()
        line = lines[error.line - 1][max(0, error.column - 80) : error.column + 80].strip()
        return place.error(f"{error.message}\n  in the archive of `{variant.name}`: {line}")


def _checked_invariant(variant: Variant) -> str | None:
    invariant = variant.keys.invariant
    if invariant is None or invariant.strip().lower() == AUTO:
        return invariant and AUTO
    try:
        parse_formula(invariant)
    except ArchiveError as error:
        message = f"in the invariant of `{variant.name}`, column {error.column}: {error.message}"
        raise variant.place("invariant").error(message) from None
    return invariant.strip()
