import re
from pathlib import Path

import pytest

from tests.archives.samples import OLD
from tests.real_parser import theirs_in
from tests.support import entry, fault, kyx, verdicts, write


def files(folder="."):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_it_touches_only_what_must_change():
    path = write("a.kyx", "\ufeff/* Größe */\r\nProblem.\t/* ≥ */\r\n  x > 0\nEnd.\r\n")
    path.chmod(0o640)
    assert kyx("upgrade", "a.kyx", "--in-place").returncode == 0
    assert path.read_bytes().decode() == (
        '\ufeff/* Gro?e */\r\nArchiveEntry "a"\r\n\r\nProblem\t/* ≥ */\r\n  x > 0\n'
        "End.\r\n\r\nEnd.\r\n"
    )
    assert path.stat().st_mode & 0o777 == 0o640


def test_check_output_and_a_second_run():
    write("old/deep/a.kya", OLD)
    write("old/new.kyx", entry("true"))
    write("old/a.kyt", "cut({`x>0`})\n")
    before = files()
    done = kyx("upgrade", "old", "--check")
    assert (done.returncode, files()) == (1, before)
    assert "\n-SharedDefinitions.\n" in done.stdout
    for _ in range(2):
        assert kyx("upgrade", "old", "--output", "old/up").returncode == 0
        assert len(files("old/up")) == 3
    assert Path("old/up/a.kyt").read_text() == 'cut("x>0")\n'
    comments = [
        re.findall(r"/\*.*?\*/", text) for text in (OLD, Path("old/up/deep/a.kya").read_text())
    ]
    assert set(comments[0]) <= set(comments[1])
    assert before.items() <= files().items()
    assert kyx("upgrade", "old/up", "--check").returncode == 0


def test_nothing_is_overwritten_or_half_understood():
    write("a.kyx", OLD)
    write("out/a.kyx", "mine")
    write("unclear.kyx", "Problem. -2^2 > 0 End.")
    write("b/a.kyx", OLD)
    before = files()
    for args in (
        ["a.kyx"],
        ["a.kyx", "--in-place", "--check"],
        ["a.kyx", "--output", "out"],
        ["a.kyx", "--output", "."],
        ["a.kyx", "b/a.kyx", "--output", "new"],
        ["unclear.kyx", "--in-place"],
        ["missing.kyx", "--in-place"],
    ):
        assert (kyx("upgrade", *args).returncode, files()) == (2, before)
    assert "unclear.kyx:1:10: " in kyx("upgrade", "unclear.kyx", "a.kyx", "--in-place").stdout
    assert files()[Path("a.kyx")] != before[Path("a.kyx")]


def test_a_file_that_stays_unreadable_is_named():
    write("a.kyx", "ProgramVariables. R x. End. Problem. y > 0 End.")
    done = kyx("upgrade", "a.kyx", "--output", "new")
    assert (done.returncode, "a.kyx:1:38: `y` is not declared" in done.stdout) == (1, True)


@pytest.mark.prover
def test_a_stock_prover_reads_the_result():
    fault("archives")
    Path("sin-exp.kyx").unlink()
    write("everything.kyx", OLD)
    write("stale.kyx", entry("x = x", tactic='gone(1) /* a */;\nQE End. Tactic "u" QE'))
    done = kyx("upgrade", ".", "--in-place")
    assert done.returncode == 0
    assert "the tactic on line 4 does not parse and is now a comment" in done.stdout
    assert [path for path in Path().glob("*.ky[xa]") if not theirs_in(path.read_text())] == []
    assert kyx("upgrade", ".", "--check").returncode == 0
    assert verdicts("stale.kyx", "old-4x.kyx") == {"e": "proved", "old-4x": "proved"}
