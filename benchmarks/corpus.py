"""What each back end proves of the ARCH-COMP benchmarks, once their tactics are removed."""

from pathlib import Path

from benchmarks.timing import results, row
from kyx_driver.archives.excerpt import Edit
from kyx_driver.project.sources.archive_loader import ArchiveLoader

# Each file, the seconds for an entry, and the verdict that its authors expect.
FILES = (
    ("basic", 10, "proved"),
    ("advanced", 30, "proved"),
    ("games", 30, "proved"),
    ("counterexample", 10, "refuted"),
    ("nonlinear", 30, "proved"),
)
_OPPOSITE = {"proved": "refuted", "refuted": "proved"}


def measure(folder: Path) -> None:
    row("File", "Entries", "Built-in checker", "KeYmaera X", "Confirmed", "Against its label")
    for name, seconds, expected in FILES:
        path = _without_tactics(folder / f"{name}.kyx")
        runs = [_run(path, seconds, "--backend", each) for each in ("builtin", "keymaerax")]
        builtin, keymaerax = (_with(expected, verdicts) for verdicts, _ in runs)
        row(
            f"`{name}`, {seconds} s",
            len(runs[0][0]),
            f"{len(builtin)} {expected}, in {runs[0][1]:.0f} s",
            f"{len(keymaerax)} {expected}, in {runs[1][1]:.0f} s",
            f"{len(builtin & keymaerax)} of {len(builtin)}",
            sum(len(_with(_OPPOSITE[expected], verdicts)) for verdicts, _ in runs),
        )
        if name == "basic":
            verdicts, took = _run(path, seconds, "--backend", "keymaerax", "--no-search")
            alone = f"{len(_with(expected, verdicts))} {expected}, in {took:.0f} s"
            wrong = len(_with(_OPPOSITE[expected], verdicts))
            row("The same with `--no-search`", len(verdicts), "", alone, "", wrong)


def _without_tactics(path: Path) -> Path:
    archive = ArchiveLoader(print).archive(path)
    removals = (Edit(tactic.span, "") for entry in archive.entries for tactic in entry.tactics)
    Path(path.name).write_text(archive.excerpt.edited(removals).text, "utf-8")
    return Path(path.name)


def _run(path: Path, seconds: int, *flags: str) -> tuple[list[str], float]:
    found, took = results(path, seconds, *flags)
    return [each["verdict"] for each in found], took


def _with(verdict: str, verdicts: list[str]) -> set[int]:
    return {index for index, each in enumerate(verdicts) if each == verdict}
