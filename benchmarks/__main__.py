import argparse
import os
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

from benchmarks import arithmetic, auditing, corpus, deployment, load, scale, simulating, speed
from kyx_driver.base.diagnostics import KyxError


def measure_corpus() -> None:
    if corpus_folder.is_dir():
        corpus.measure(corpus_folder)
    else:
        print(f"SKIPPED: there is no corpus at {corpus_folder}; name its folder with --corpus")


PARTS = {
    "speed": speed.measure,
    "matrix": speed.measure_matrix,
    "scale": scale.measure,
    "audit": auditing.measure,
    "load": load.measure,
    "simulation": simulating.measure,
    "deployment": deployment.measure,
    "corpus": measure_corpus,
    "arithmetic": arithmetic.measure,
}

parser = argparse.ArgumentParser(prog="python -m benchmarks")
parser.add_argument("parts", nargs="*", help=f"some of {', '.join(PARTS)}; all by default")
parser.add_argument("--corpus", type=Path, default=Path("../shared/corpus"), metavar="DIR")
arguments = parser.parse_args()
names, corpus_folder = arguments.parts or list(PARTS), arguments.corpus.absolute()
if unknown := set(names) - PARTS.keys():
    parser.error(f"unknown part {unknown.pop()}")
print(f"{os.cpu_count()} cores")
for name in names:
    with tempfile.TemporaryDirectory() as copy, chdir(copy):
        for folder in ("models", "templates", "proofs"):
            shutil.copytree(Path(__file__).parent.parent / folder, folder)
        try:
            PARTS[name]()
        except KyxError as error:
            parser.exit(error.exit_status, f"error: {error}\n")
