import bz2
import gzip
import lzma
import random

import numpy as np
import pytest

from kyx_driver.base.diagnostics import KyxError
from tests.control.monitor.monitoring import (
    BLOCK_LINES,
    LOG,
    failing_lines,
    lines_of,
    monitored,
    reasons,
    tallies,
)


@pytest.fixture(params=[1, 8192])
def any_block(request, monkeypatch):
    monkeypatch.setattr(BLOCK_LINES, request.param)


def counts(report):
    kept = (t for t in report.tallies if t.reads_log and not t.condition.kind.is_about_cycles)
    return {tally.condition.words: (tally.failed, tally.checked) for tally in kept}


@pytest.mark.parametrize(
    "text",
    [
        "Rig 7\nlevel,3\n\n" + LOG,
        "sep=;\n" + LOG.replace(",", ";").replace(".", ","),
        LOG.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        ("Füllstand\n" + LOG.replace("\n", "\r")).encode("cp1252"),
        "\ufeff" + LOG.replace(",", " | "),
        "# " + LOG.replace(",,", ",NA,").replace(",", "   ") + "# end\n\n",
        LOG.replace("request\n", "request\ns,l,l/s\n").replace("2.25", '"2.25"'),
        LOG.replace("1.0,", "time,level,request\n1.0,").replace("\n", ",\n"),
        LOG.replace("0.5,,", "#DIV/0!,,"),
        LOG.replace("1.5,1", "15e-1,+1").replace(",,", ",NaN,"),
        LOG.replace("request\n", "request,note\n").replace("2.25,1", '2.25,1,"a\nb, c"'),
        LOG.replace("request\n", "request,1,2\n").rstrip() + ",0,0",
        gzip.compress(LOG[:30].encode()) + gzip.compress(LOG[30:].encode()),
        gzip.compress(LOG.encode("utf-16")),
        bz2.compress(LOG.encode()),
        lzma.compress(LOG.encode()),
    ],
    ids=range(16),
)
def test_logs_as_people_save_them(text, any_block):
    report = monitored(text)
    assert (report.rows, report.skipped, counts(report)) == (5, 1, counts(monitored(LOG)))


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("1.0,high,1", "`level` is not a number"),
        ("1.0,2_25,1", "`level` is not a number"),
        ("1.0,2\0\0,1", "`level` is not a number"),
        ("1.0,-Infinity,1", "`level` is not a finite number"),
        ("1.0,1e999,1", "`level` is too large or too small a number"),
        ("1.0,1e-999,1", "`level` is too large or too small a number"),
        ('1.0,"1,234",1', "`level` has a thousands separator"),
        ("1.0,1 234.5,1", "`level` has a thousands separator"),
        ("1.0,2,25,1", "it has 4 cells, and the header has 3"),
        ("1.0,2time,level,request", "it has 4 cells, and the header has 3"),
        ('1.0,2,"1', "a quote is not closed"),
        ("#1.0,2,1", "it starts with `#`"),
        ("soon,2,1", "`time` is not a number"),
    ],
)
def test_a_damaged_row_is_named_and_the_others_are_checked(row, reason, any_block):
    report = monitored(f"time,level,request\n0.0,1.5,1\n{row}\n2.0,3,1\n2.5,3,1\n")
    assert [(each.reason, each.ranges) for each in report.skipped_rows] == [(reason, [(3, 3)])]
    assert (report.rows, report.skipped, failing_lines(report, "invariant")) == (4, 1, [4, 5])


@pytest.mark.parametrize(
    ("text", "terms", "message"),
    [
        ("time;level\n0;1,5\n1;1.234\n", {}, "log.csv:3: `1.234`"),
        ('time,level\n0,"1,234"\n', {}, "log.csv:2: `1,234` in column `level` may be in thousands"),
        ("time level request\n0 1\n", {}, "line 2: it has 2 cells"),
        ("level,request\n3 l,1\n4 l,1\n", {}, "log.csv:2: `3 l` in column `level` is not a number"),
        ("level,level\n1,2\n", {}, "two columns are named `level`"),
        ("Level (m),request\n3,1\n", {}, "did you mean the column `Level (m)`"),
        ("time,level\n0,\n", {}, "no row below this header"),
        ("time,b\n1,2\n2,2\n", {}, "no check can be made"),
        ("", {}, "found no header"),
        (b"PK\x03\x04level\n1\n", {}, "a ZIP archive"),
        (bytes(range(1, 9)) * 99, {}, "found no header"),
        (gzip.compress(LOG.encode())[:-8] + bytes(8), {}, "its compressed data is damaged"),
        (LOG, {"top": "levle"}, "did you mean `level`"),
        (LOG, {"tpo": "2"}, "the model has no `tpo`"),
        (LOG, {"top": "sin(level)"}, "cannot compute"),
        (LOG, {"top": "level +"}, "is no term"),
    ],
    ids=range(16),
)
def test_mistakes(text, terms, message, any_block):
    with pytest.raises(KyxError) as error:
        monitored(text, terms=terms or None)
    assert message in str(error.value)


def test_compressed_data_that_stops_early_is_checked_up_to_there():
    whole = gzip.compress(("level\n" + "3.25\n" * 50).encode(), compresslevel=0)
    for cut in (9, 11, 13):
        report = monitored(whole[:-cut])
        (lost,) = report.skipped_rows
        assert "all that followed is lost" in lost.reason
        assert (report.rows, tallies(report, "invariant")[0].failed) == (50, 49)


def test_a_restart_may_have_other_columns(any_block):
    report = monitored(
        "time,level\n0,3\n1,1\nrequest,level,time\n9,1,0\n0,3,1\ntime,request\n0,1\n"
    )
    assert (report.rows, failing_lines(report, "invariant")) == (5, [2, 6])
    assert lines_of(report.skipped_rows) == [2, 3, 8] and lines_of(report.passed_over) == [4, 7]


def test_rows_above_the_first_header_are_counted():
    report = monitored("7.0,9,1\n7.5,9,1\n" + LOG)
    assert (report.rows, lines_of(report.skipped_rows)) == (7, [1, 2, 5])
    labelled = monitored("run a,3\n3,Rig\nname,level\nrun b,1\n")
    assert (lines_of(labelled.skipped_rows), lines_of(labelled.passed_over)) == ([1], [2])


def test_stray_quotes_swallow_no_rows(any_block):
    report = monitored('level,note\n1,"a\n3,b\n3,c"\n1,d\n')
    assert (report.rows, report.skipped, failing_lines(report, "invariant")) == (4, 1, [3, 4])


def test_each_log_has_its_own_layout():
    report = monitored(LOG, "request;level\n1;2,5\n", "level\n3\n")
    assert (list(report.logs.values()), report.skipped) == ([5, 1, 1], 1)
    assert reasons(report, "controller") == ["in log2.csv, it lacks `request`"]
    (invariant,) = tallies(report, "invariant")
    places = [(first.log.name, first.line) for first, _ in invariant.spells]
    assert places == [("log.csv", 4), ("log1.csv", 2), ("log2.csv", 2)]


def test_terms_over_columns_with_any_name():
    text = "t,Level (cm),tank.max_m\n100,150,2\n101,250,2\n"
    terms = {"level": '"Level (cm)"*1e-2', "top": "min(tank.max_m, 9)", "T": "1"}
    report = monitored(text, terms=terms)
    assert counts(report) == {"level <= top": (1, 2)}  # and `t` is not the model's clock


@pytest.mark.parametrize(
    ("times", "time"),
    [
        (["1700000000.1", "1700000001.1", "1700000002.100000001"], None),
        (["2026-01-31T23:59:59.5Z", "2026-02-01 01:00:00.5+01:00", "2026-02-01T00:00:01.6"], None),
        (["9:59:59.1", "10:00:00.1", "10:00:01.2"], None),
        (["100", "1100", "2101"], "time/1000"),
    ],
)
def test_times(times, time, any_block):
    report = monitored("time,level\n" + "".join(f"{each},1.0\n" for each in times), time=time)
    assert (report.skipped, failing_lines(report, "timing")) == (0, [4])


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("time (min),level\n0,1\n1,1\n", "the times are in `min`"),
        ("time,level\n1/2/2026,1\n2/2/2026,1\n", "hold no numbers"),
        ("level\n1\n1\n", "no column of times"),
        ("time,level\n0,1\n", "two consecutive rows"),
    ],
)
def test_times_that_tell_nothing(text, reason):
    report = monitored(text)
    assert not tallies(report, "timing") and not report.skipped
    assert [reason in each for each in reasons(report, "timing")] == [True, True]


def test_a_long_log_is_counted_across_its_blocks(monkeypatch):
    monkeypatch.setattr(BLOCK_LINES, 3000)
    levels = [3 if 4000 <= n < 9000 or n % 700 == 0 else 1 for n in range(20_000)]
    (tally,) = tallies(monitored("level\n" + "\n".join(map(str, levels))), "invariant")
    spells = sum(now > before for before, now in zip([1, *levels], levels, strict=False))
    assert (tally.failed, tally.spell_count) == (levels.count(3), spells)
    assert (4002, 9001) in [(first.line, last.line) for first, last in tally.spells]
    assert np.nanmin(tally.margins.lows) == -1 and tally.margins.stride == 16


def mess(source):
    """Returns a log, and the numbers of its sound rows, its broken ones and its damaged ones."""
    sign, names = source.choice(",;\t|"), ["time", "level", "request", "note"]
    lines = [*source.choice([[], ["Rig 7", ""], ["# made by a logger"]]), sign.join(names)]
    sound, broken, damaged = [], [], []
    for step in range(source.randint(2, 40)):
        cells = {"time": f"{step}.0", "level": source.choice(["1.5", "2.5"]), "request": "0"}
        cells["note"] = source.choice(["", "", "ok", "level", 'a 5" pipe'])
        kind = source.choice([*"sssssscwqrbh#"]) if step > 1 else "s"
        if kind == "c":
            junk = ["", "NaN", "inf", "2.0e", "err", "1.2.3", "\0", "0x1F", "1e400", "\udc81"]
            cells[source.choice(["level", "request"])] = source.choice(junk)
        if kind == "q":
            cells["note"] = '"open'
        if kind == "h":
            source.shuffle(names)
        row = sign.join(cells[name] for name in names)
        others = {"w": f"{row}{sign}7", "r": f"#{row}", "b": "", "h": sign.join(names), "#": "# hm"}
        lines.append(others.get(kind, row))
        if kind in "cwqr":
            damaged.append(len(lines))
        if kind == "s":
            (broken if cells["level"] == "2.5" else sound).append(len(lines))
    end = source.choice(["\n", "\r\n", "\r"])
    data = (end.join(lines) + source.choice([end, ""])).encode(errors="surrogateescape")
    return source.choice([bytes, gzip.compress])(data), sound, broken, damaged


def test_each_row_of_any_mess_is_checked_or_skipped_and_named(monkeypatch):
    for seed in range(150):
        source = random.Random(seed)
        monkeypatch.setattr(BLOCK_LINES, source.choice([1, 3, 7, 8192]))
        data, sound, broken, damaged = mess(source)
        report = monitored(data)
        assert report.rows == len(sound) + len(broken) + report.skipped, seed
        assert lines_of(report.skipped_rows) == damaged, seed
        assert set(broken) <= set(failing_lines(report, "invariant")), seed
        assert not set(sound) & set(failing_lines(report, "invariant")), seed
        for tally in report.tallies:
            assert tally.checked + tally.skipped + tally.unpaired == report.rows, seed


@pytest.mark.parametrize(
    ("row", "passes"), [("1,\n", True), ("1,inf\n", False), ("1,1,1\n", False), ("1", False)]
)
def test_a_damaged_row_fails_a_strict_run_and_an_empty_cell_does_not(row, passes):
    log = "time,level\n0,1\n" + row
    lenient, strict = monitored(log), monitored(log, strict=True)
    assert (lenient.ok, lenient.skipped, strict.ok) == (True, 1, passes)
