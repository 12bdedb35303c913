"""Whether a simulation's time grows with its length and no faster."""

from pathlib import Path

from benchmarks.timing import kyx, row

# Each duration is a new fraction, which is the hard case for exact arithmetic.
_SCENARIO = """version: 1
start: {{aMinS: 5, aMinN: 3, aMaxN: 2, T: 1, x: 0, v: 0, xc: 1000000}}
choices: {{xc: 1000000, an: {{random: [-aMinN, aMaxN]}}}}
cycles: {cycles}
"""


def measure() -> None:
    row("Cycles", "Time")
    for cycles in (2_000, 8_000):
        Path("long.yaml").write_text(_SCENARIO.format(cycles=cycles), "utf-8")
        row(f"{cycles:,}", f"{kyx('simulate', 'model1', '--scenario', 'long.yaml').seconds:.1f} s")
