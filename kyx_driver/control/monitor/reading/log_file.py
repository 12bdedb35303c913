"""Opens a log as lines of text, whether it is a file or standard input, and compressed or not."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

from kyx_driver.base.diagnostics import Place
from kyx_driver.base.files import codec_of

STDIN = Path("-")
_SNIFFED_BYTES = 512
_BUFFER_BYTES = 2**18
_DECOMPRESSORS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_OTHER_FORMATS = {
    rb"PK\x03\x04": "a ZIP archive or a workbook",
    rb"\xd0\xcf\x11\xe0": "a workbook",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    rb"PAR1": "a Parquet file",
    rb"\x89HDF": "an HDF5 file",
    rb"(?s).{257}ustar": "a tar archive",
}


class _Sniffed(io.RawIOBase):
    """A stream whose first bytes can be looked at, and that ends quietly where it is cut short."""

    def __init__(self, source: Any) -> None:
        self._source = source
        self.is_cut_short = False
        self.start = b""
        while len(self.start) < _SNIFFED_BYTES and (more := self._more(_SNIFFED_BYTES)):
            self.start += more
        self._unread = self.start

    def _more(self, size: int) -> bytes:
        try:
            return bytes(self._source.read1(size))
        except EOFError:
            self.is_cut_short = True
            return b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._unread[: len(buffer)] or self._more(len(buffer))
        self._unread = self._unread[len(data) :]
        buffer[: len(data)] = data
        return len(data)


class LogFile:
    """The lines of one log, each with its line end."""

    def __init__(self, path: Path, file: Any) -> None:
        self.path = path
        self._file = file
        self._stream = _Sniffed(file)
        for mark, decompressed in _DECOMPRESSORS.items():
            if re.match(mark, self._stream.start):
                self._stream = _Sniffed(decompressed(io.BufferedReader(self._stream)))
        for mark, kind in _OTHER_FORMATS.items():
            if re.match(mark, self._stream.start):
                raise Place(path).error(f"this is {kind}; give the table as CSV, plain or gzipped")
        encoding, _ = codec_of(self._stream.start)
        errors = "kyx-log" if encoding == "utf-8" else "replace"
        buffered = io.BufferedReader(self._stream, _BUFFER_BYTES)
        text = io.TextIOWrapper(buffered, encoding, errors, newline="")
        # Asking this stream for each line takes longer than splitting large pieces of it.
        pieces = iter(lambda: text.read(_BUFFER_BYTES) + text.readline(), "")
        self.lines = chain.from_iterable(io.StringIO(piece, newline="") for piece in pieces)

    @property
    def is_cut_short(self) -> bool:
        """Whether the compressed data has turned out to stop before its end."""
        return self._stream.is_cut_short

    def progress(self) -> tuple[int, int | None]:
        """Returns the bytes read and their total, which a pipe does not have."""
        if self.path == STDIN or not self._file.seekable():
            return 0, None
        return self._file.tell(), os.fstat(self._file.fileno()).st_size


@contextmanager
def open_log(path: Path) -> Iterator[LogFile]:
    """Opens the log at the path, or standard input for `-`."""
    try:
        with ExitStack() as stack:
            if path == STDIN and (sys.stdin is None or sys.stdin.isatty()):
                raise Place(path).error("nothing is piped to standard input")
            file = sys.stdin.buffer if path == STDIN else stack.enter_context(path.open("rb"))
            yield LogFile(path, file)
    except (OSError, zlib.error, lzma.LZMAError) as error:
        cause = getattr(error, "strerror", None) or f"its compressed data is damaged ({error})"
        raise Place(path).error(f"cannot read it: {cause}") from None


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Never fails, so that a stray byte spoils only its own cell."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("kyx-log", _as_windows_1252)
