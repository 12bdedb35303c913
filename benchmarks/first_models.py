"""How each back end does on everyday control loops that have no annotations."""

from pathlib import Path
from statistics import median

from benchmarks.timing import results, row

OWN = Path(__file__).parent / "loops"
SECONDS = 20
# Each file, the verdict that its entries deserve, and the one that would be wrong.
FILES = (("true", "proved", "refuted"), ("false", "refuted", "proved"))


def measure(folder: Path = OWN) -> None:
    row("File", "Back end", "Right", "Median", "Slowest", "Wrong", "No verdict")
    for name, deserved, wrong in FILES:
        for backend in ("builtin", "keymaerax"):
            found, _ = results(folder / f"{name}.kyx", SECONDS, "--backend", backend)
            seconds = [each["seconds"] for each in found if each["verdict"] == deserved]
            row(
                f"`{name}.kyx`",
                backend,
                f"{len(seconds)} of {len(found)} {deserved}",
                f"{median(seconds or [0]):.1f} s",
                f"{max(seconds, default=0):.1f} s",
                sum(each["verdict"] == wrong for each in found),
                ", ".join(e["name"] for e in found if e["verdict"] not in (deserved, wrong)),
            )
