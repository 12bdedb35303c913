"""The one place that reads users' text, and the one way that files are written."""

import codecs
import hashlib
import os
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from kyx_driver.base.diagnostics import Place

MAX_FILE_BYTES = 32 * 2**20
_NOT_TEXT = "not text in UTF-8, UTF-16 or Windows-1252"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """Returns a file's text with LF line ends, however an editor saved it."""
    text = _saved_text(path).replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\N{NO-BREAK SPACE}", " ").replace("\ufeff", "").removesuffix("\x1a")


def saved_like(path: Path, lines: Iterable[tuple[str, int]]) -> bytes:
    """Returns the lines in UTF-8, with the file's own line ends and byte-order mark.

    Each line comes with the number of the file's line whose end it gets.
    """
    saved = _saved_text(path)
    ends = re.findall(r"\r\n|\r|\n", saved) or ["\n"]
    text = "".join(line.replace("\n", ends[min(n, len(ends)) - 1]) for line, n in lines)
    mark = "\ufeff" if saved.startswith("\ufeff") else ""
    return (mark + text).encode()


def _saved_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise Place(path).error(f"cannot read it: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise Place(path).error(f"larger than the limit of {MAX_FILE_BYTES // 2**20} MB")
    try:
        return _decoded(data)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise Place(path, line).error(_NOT_TEXT) from None


def _decoded(data: bytes) -> str:
    return data.decode(*codec_of(data))


def codec_of(data: bytes) -> tuple[str, str]:
    """Returns the encoding of a text that starts so, and the handler for bytes outside it."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding, "strict"
    even, odd = data[:200:2].count(0), data[1:200:2].count(0)
    if max(even, odd) > len(data[:200]) / 4:  # UTF-16 without a mark
        return "utf-16-be" if even > odd else "utf-16-le", "strict"
    return "utf-8", "kyx-windows-1252"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Decodes stray bytes one by one, since a file that two editors saved may mix encodings."""
    assert isinstance(error, UnicodeDecodeError)
    try:
        return error.object[error.start : error.end].decode("cp1252"), error.end
    except UnicodeDecodeError:
        raise error from None


codecs.register_error("kyx-windows-1252", _as_windows_1252)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a file to fill, which then takes the place of `path` in one step or not at all."""
    partial = path.with_name(f".{secrets.token_hex(6)}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        partial.replace(path)
    except OSError as error:
        raise Place(path).cannot_write(error) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def write_file(path: Path, content: str | bytes, *, durable: bool = False) -> None:
    """Replaces the file in one step. With `durable` it is on the disk before that."""
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    if path.exists() and not path.is_file():  # a pipe or a device cannot be swapped out
        try:
            path.write_bytes(data)
        except OSError as error:
            raise Place(path).cannot_write(error) from None
        return
    with replacing(path.resolve()) as partial, partial.open("wb") as file:
        file.write(data)
        with suppress(OSError):
            shutil.copymode(path, partial)
        if durable:
            file.flush()
            os.fsync(file.fileno())


def sha256(text: str) -> str:
    """Returns the SHA-256 of a text, in hexadecimal."""
    return hashlib.sha256(text.encode("utf-8", "surrogatepass")).hexdigest()


def file_sha256(path: Path) -> str:
    """Returns the SHA-256 of a file, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
