"""Lists the names that a version of the product promises: commands, flags, JSON keys and API.

It uses only the public interface, so that it runs on old versions too. To store a release:

    git archive COMMIT models templates proofs | xz > tests/released/COMMIT.tar.xz
    python tests/released/interface.py > tests/released/COMMIT.txt

Run the second with that version on PYTHONPATH, in a folder with the unpacked project.
"""

import dataclasses
import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

import kyx_driver

_COUNTER = """ArchiveEntry "counter"
ProgramVariables Real x; End.
Problem x = 0 -> [{x := x + 1;}* @invariant(x >= 0)] x >= 0 End.
End.
"""
_WITH_JSON = {
    "prove": "model1 wrong-msd --backend builtin",
    "audit": "model1",
    "compare": "model1 model5 --backend builtin",
    "mutate": "counter.kyx",
    "monitor": "counter.kyx log.csv",
}
# These are keyed by the model's own names.
_OF_THE_MODEL = ("parameters", "values", "start", "state", "changed")


def interface(kyx):
    """Returns the names. `kyx` runs the command line with the given arguments."""
    Path("counter.kyx").write_text(_COUNTER)
    Path("log.csv").write_text("x\n1\n-1\n")
    names = set(_api())
    listing = kyx("--help").stdout
    for command in re.findall(r"(?m)^  ([a-z]+)  ", listing):
        options = re.findall(r"(?m)^  (-.*?)(?:  |$)", kyx(command, "--help").stdout)
        flags = re.findall(r"(?<![\w|])--?[a-z][a-z0-9-]*", " ".join(options))
        names |= {f"flag {command} {flag}" for flag in flags}
        if "--json" in flags and command in _WITH_JSON:
            printed = kyx(command, *_WITH_JSON[command].split(), "--json", "-").stdout
            names |= set(_keys(json.loads(printed), f"json {command} "))
    return names


def _keys(value, path):
    if isinstance(value, list):
        for item in value:
            yield from _keys(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            if key not in _OF_THE_MODEL:
                yield from _keys(item, f"{path}.{key}")


def _api():
    for name in kyx_driver.__all__:
        value = getattr(kyx_driver, name)
        yield from _with_parameters(f"api {name}", value)
        if dataclasses.is_dataclass(value):
            yield from (f"api {name}.{field.name}" for field in dataclasses.fields(value))
        if inspect.isclass(value):
            for member in (each for each in dir(value) if not each.startswith("_")):
                if member in vars(value):
                    yield from _with_parameters(f"api {name}.{member}", vars(value)[member])


def _with_parameters(name, value):
    yield name
    if inspect.isfunction(value):
        yield from (f"{name}({each})" for each in inspect.signature(value).parameters)


def _launched(*args):
    command = [sys.executable, "-m", "kyx_driver", *args]
    return subprocess.run(command, capture_output=True, text=True)


if __name__ == "__main__":
    print("\n".join(sorted(interface(_launched))))
