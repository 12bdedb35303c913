import argparse
import os
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

from benchmarks import (
    arithmetic,
    auditing,
    corpus,
    deployment,
    deriving,
    earlier,
    first_models,
    load,
    scale,
    simulating,
    speed,
)
from benchmarks.shields import closed_loop, coverage
from kyx_driver.base.diagnostics import KyxError

FIRST_MODELS = Path(__file__).parent.parent / "tests/proving/first_models/hinted.kyx"


def measure_corpus() -> None:
    if corpus_folder.is_dir():
        corpus.measure(corpus_folder)
    else:
        print(f"SKIPPED: there is no corpus at {corpus_folder}; name its folder with --corpus")


def measure_first_models() -> None:
    if hinted.is_file():
        first_models.measure(hinted.parent)
    else:
        print(f"SKIPPED: there is no {hinted}; name it with --first-models")


def measure_deriving() -> None:
    deriving.measure(corpus_folder, hinted.with_name("true.kyx"))


def measure_coverage() -> None:
    coverage.measure({"First models": hinted, "Case study": None, "Public loops": projects})


def measure_earlier() -> None:
    earlier.measure(arguments.commit)


PARTS = {
    "speed": speed.measure,
    "earlier": measure_earlier,
    "matrix": speed.measure_matrix,
    "scale": scale.measure,
    "audit": auditing.measure,
    "load": load.measure,
    "simulation": simulating.measure,
    "deployment": deployment.measure,
    "closed-loop": closed_loop.measure,
    "shield-coverage": measure_coverage,
    "corpus": measure_corpus,
    "first-models": measure_first_models,
    "loops": first_models.measure,
    "derive": measure_deriving,
    "arithmetic": arithmetic.measure,
}

parser = argparse.ArgumentParser(prog="python -m benchmarks")
parser.add_argument("parts", nargs="*", help=f"some of {', '.join(PARTS)}; all by default")
for flag, default, what in (
    ("--corpus", Path("corpus"), "the folder of the ARCH-COMP benchmarks, and of `envelopes`"),
    ("--first-models", FIRST_MODELS, "hinted.kyx, beside which are true.kyx and false.kyx"),
    ("--projects", Path("KeYmaeraX-projects"), "a clone of LS-Lab/KeYmaeraX-projects"),
):
    parser.add_argument(flag, type=Path, default=default, metavar="PATH", help=what)
parser.add_argument("--commit", default="935ac82", help="the one that `earlier` compares with")
arguments = parser.parse_args()
hinted, projects = arguments.first_models.absolute(), arguments.projects.absolute()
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
