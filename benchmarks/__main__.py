import argparse
import os
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

from benchmarks import scale, speed
from kyx_driver.base.errors import KyxError

PARTS = {"speed": speed.measure, "matrix": speed.measure_matrix, "scale": scale.measure}

parser = argparse.ArgumentParser(prog="python -m benchmarks")
parser.add_argument("parts", nargs="*", help=f"some of {', '.join(PARTS)}; all by default")
names = parser.parse_args().parts or list(PARTS)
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
