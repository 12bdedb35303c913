"""Time and memory against the size of the input, with the built-in checker."""

from pathlib import Path

from benchmarks.timing import kyx, row

_VARIANTS = 400
_BUILTIN = ("--backend", "builtin", "--no-cache", "--timeout", "600")
_ENTRY = """ArchiveEntry "e{n}"
Definitions {definitions} End.
ProgramVariables Real x; End.
Problem x >= 0 -> [x := x + f0(x);]x >= 0 End.
End.
"""


def measure() -> None:
    row("Input", "CPU time", "Driver", "Largest worker")
    manifest = Path("models/manifest.yaml")
    original = manifest.read_text("utf-8")
    variants = (f"  s{n}: {{extends: model1, vars: {{T: {n + 1}}}}}\n" for n in range(_VARIANTS))
    listed = "\nvariants:\n" + "".join(variants)
    manifest.write_text(original.replace("\nvariants:\n", listed), "utf-8")
    _report(f"{_VARIANTS} variants", "s[0-9]*")
    for shape, entries in (("one entry", 1), ("200 entries of 5 kB", 200)):
        _write_archive(10**6, entries)
        _report(f"1 MB archive, {shape}", "big.kyx")


def _write_archive(size: int, entries: int) -> None:
    line = "Real f{}(Real u) = u^2 + 2*u + 1;\n"
    definitions = "".join(map(line.format, range(size // entries // len(line.format(999)))))
    text = "".join(_ENTRY.format(n=n, definitions=definitions) for n in range(entries))
    Path("big.kyx").write_text(text, "utf-8")


def _report(label: str, target: str) -> None:
    run = kyx(target, *_BUILTIN)
    row(label, f"{run.cpu_seconds:.1f} s", f"{run.driver_mb} MB", f"{run.worker_mb} MB")
