import os

import pytest

from kyx_driver.base import files
from kyx_driver.base.diagnostics import KyxError
from tests.support import write

TEXT = "/* Größe \N{EN DASH} 5 € */\nx > 0\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("code", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_however_it_was_saved(code, newline):
    assert files.read_text(write("a", TEXT.replace("\n", newline).encode(code))) == TEXT


def test_what_is_not_text_is_refused_with_its_line():
    with pytest.raises(KyxError, match="a:2: not text"):
        files.read_text(write("a", b"fine\n\x81\x8d"))


def test_a_huge_file_is_refused():
    os.truncate(path := write("a", ""), files.MAX_FILE_BYTES + 1)
    with pytest.raises(KyxError, match="limit of 32 MB"):
        files.read_text(path)
