"""Rewrites old archives for a stock KeYmaera X 5.1.2, whose parser checks them if it is here."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from kyx_driver.archives.claim import error_in
from kyx_driver.archives.dialects.conversion import (
    open_archive,
    open_tactic,
    with_definitions_closed,
)
from kyx_driver.archives.dialects.stock import with_plain_comments, with_tactics_commented
from kyx_driver.archives.excerpt import Excerpt
from kyx_driver.archives.fingerprints import meaning_of
from kyx_driver.archives.reader import read_archive, read_tactic
from kyx_driver.archives.structure import Archive, Block
from kyx_driver.archives.tokens import GAP
from kyx_driver.archives.writing import for_prover
from kyx_driver.base.diagnostics import (
    Diagnostic,
    KyxError,
    Place,
    ProverUnavailableError,
    shown_path,
)
from kyx_driver.base.files import read_text, saved_like, write_file
from kyx_driver.base.worker import WorkerError
from kyx_driver.dl.errors import ArchiveError
from kyx_driver.project.sources.archive_loader import ArchiveLoader
from kyx_driver.project.sources.folders import TACTIC_SUFFIX, archives_at, files_under
from kyx_driver.proving.keymaerax.setup.jar import is_installed
from kyx_driver.proving.running.pool import Pool
from kyx_driver.proving.running.runner import Runner
from kyx_driver.proving.verdicts import Outcome

ParseError = Callable[[Excerpt], Outcome | None]


@dataclass(frozen=True)
class Source:
    """A file to upgrade."""

    path: Path
    name: Path  # under the output folder


@dataclass
class Upgrade:
    """One file before and after, and what was changed in it."""

    source: Source
    before: str = ""
    after: str = ""
    content: bytes | None = None  # None if it cannot be upgraded
    changed: bool = False
    changes: list[str] = field(default_factory=list)
    problems: list[Diagnostic] = field(default_factory=list)  # why 5.1.2 will not read it
    written: Path | None = None


def upgrade(
    paths: Sequence[Path], runner: Runner, *, output: Path | None, in_place: bool
) -> Iterator[Upgrade]:
    """Yields each file's upgrade, after saving it into `output` or in place if that is asked."""
    for result in _upgrade_all(_find_sources(paths, output), runner.pool, runner.listener.notice):
        try:
            if result.content is not None and (output or in_place):
                result.written = _save(result, output)
        except KyxError as error:
            result.problems.append(error.diagnostic)
            result.content = None
        yield result


def _find_sources(paths: Sequence[Path], output: Path | None) -> list[Source]:
    sources: dict[Path, Source] = {}
    for given in (path.absolute() for path in paths):
        found, base = archives_at(given), given.parent
        if given.is_dir():
            found += (each for each in files_under(given) if each.suffix.lower() == TACTIC_SUFFIX)
            base = given
            if output and output.resolve() != given.resolve():
                inside = output.resolve().is_relative_to(given.resolve())
                found = [
                    f
                    for f in found
                    if not (inside and f.resolve().is_relative_to(output.resolve()))
                ]
        for path in sorted(found):
            sources.setdefault(path.resolve(), Source(path, path.relative_to(base)))
    names: dict[Path, Source] = {}
    for source in sources.values() if output else ():
        if (other := names.setdefault(source.name, source)) is not source:
            message = f"it and {Place(other.path)} would be one file; name a folder above both"
            raise Place(source.path).error(message)
    return list(sources.values())


def _upgrade_all(
    sources: list[Source], pool: Pool, notify: Callable[[str], None]
) -> Iterator[Upgrade]:
    if is_installed():
        return (
            each for _, each in pool.map(lambda slot, s: _upgrade(s, slot.parse_error), sources)
        )
    notify("KeYmaera X is not installed, so no tactic is checked: one may still not parse.")
    return (_upgrade(source, None) for source in sources)


def _upgrade(source: Source, parse_error: ParseError | None) -> Upgrade:
    result, path = Upgrade(source), source.path
    try:
        result.before = read_text(path)
        if path.suffix.lower() == TACTIC_SUFFIX:
            tactic, old = open_tactic(read_tactic(Excerpt.of(result.before, shown_path(path))))
            excerpt, result.changes = tactic.body, list(old)
        else:
            excerpt = _upgraded(ArchiveLoader(lambda _: None).archive(path), parse_error, result)
        result.after, result.content = excerpt.text, saved_like(path, excerpt.numbered_lines())
        result.changed = result.content != path.read_bytes()
    except ArchiveError as error:
        result.problems.append(Diagnostic.in_archive(path, error))
    except ProverUnavailableError:
        raise
    except KyxError as error:
        result.problems.append(error.diagnostic)
    if result.changed and not result.changes:
        result.changes.append("its encoding")
    return result


def _save(result: Upgrade, output: Path | None) -> Path | None:
    """Returns the file that it wrote, if one was needed. In `output` it overwrites nothing."""
    assert result.content is not None
    path = output / result.source.name if output else result.source.path
    if path.is_file() and path.read_bytes() == result.content:
        return None
    if output and (path.exists() or path.is_symlink()):
        raise Place(path).error("it exists and differs; only --in-place overwrites a file")
    write_file(path, result.content, durable=True)
    return path


def _upgraded(archive: Archive, parse_error: ParseError | None, result: Upgrade) -> Excerpt:
    if not archive.refusals:
        archive = with_definitions_closed(archive)
    if archive.refusals:  # written out, it would pass for a 5.x file
        raise next(iter(archive.refusals.values()))
    source, excerpt = result.source.path, with_plain_comments(archive.excerpt)
    result.changes += archive.converted
    if excerpt.text != archive.text:
        result.changes.append("characters in comments that 5.1.2 refuses")
    archive = read_archive(excerpt)
    try:
        if parse_error and (refused := parse_error(excerpt)):
            if stale := list(_stale_tactics(archive, parse_error, result)):
                excerpt = with_tactics_commented(archive, stale)
                refused = parse_error(excerpt)
            if refused:
                result.problems += _mistakes(archive, source) or [_said(refused, source)]
    except WorkerError as error:
        result.problems.append(Diagnostic(f"KeYmaera X could not check it: {error}", Place(source)))
    if parse_error is None:
        result.problems += _mistakes(archive, source)
    if excerpt.text != result.before:
        _check_same_claims(archive, excerpt)
    return excerpt


def _check_same_claims(archive: Archive, written: Excerpt) -> None:
    """Opens the text as the next run will, since an upgrade changes the signs of its dialect."""
    reopened = open_archive(written)
    for index, (before, after) in enumerate(zip(archive.entries, reopened.entries, strict=True)):
        if refusal := reopened.refusals.get(index):
            raise refusal
        if meaning_of(before) != meaning_of(after):
            message = f"upgraded, the entry `{before.name}` would not make the same claim"
            raise ArchiveError(message, before.origin.line, before.origin.column)


def _stale_tactics(archive: Archive, parse_error: ParseError, result: Upgrade) -> Iterator[Block]:
    for entry in archive.entries:
        if entry.tactics and parse_error(for_prover(entry)):
            if parse_error(for_prover(replace(entry, tactics=()))):
                continue
            for tactic in entry.tactics:
                if refused := parse_error(for_prover(replace(entry, tactics=(tactic,)))):
                    line, cause = tactic.body.origin(0).line, refused.detail.split("\n")[0]
                    what = f"the tactic on line {line} does not parse and is now a comment"
                    result.changes.append(f"{what} ({cause})")
                    yield tactic


def _mistakes(archive: Archive, source: Path) -> list[Diagnostic]:
    claims = (e for e in archive.entries if not any(GAP in text for _, text in e.content))
    return [Diagnostic.in_archive(source, error) for error in map(error_in, claims) if error]


def _said(refused: Outcome, source: Path) -> Diagnostic:
    return Diagnostic(f"KeYmaera X says: {refused.detail}", refused.place or Place(source))
