"""What the environment decides."""

import atexit
import gc
import math
import os
import sys
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

from kyx_driver.base.diagnostics import KyxError
from kyx_driver.dl.parsing.tables import keep_tables_in

VERSION = "0.1.0"


def cache_dir() -> Path:
    """Returns the folder of all that we keep outside the project."""
    named = os.environ.get("KYX_CACHE_DIR")
    return Path(named).expanduser().absolute() if named else user_cache_path("kyx-driver", False)


def offline() -> bool:
    """Says whether KYX_OFFLINE forbids the network."""
    return os.environ.get("KYX_OFFLINE", "").lower() not in ("", "0", "false", "no")


def startup_seconds() -> float:
    """Returns how long a prover may take to start, which is no part of a proof's budget."""
    return _seconds("KYX_STARTUP_SECONDS", 180)


def cluster_seconds() -> float:
    """Returns how long a cluster may be silent, or have no workers."""
    return _seconds("KYX_CLUSTER_SECONDS", 30)


def _seconds(variable: str, default: float) -> float:
    with suppress(ValueError):
        if 0 < (seconds := float(os.environ.get(variable) or default)) < math.inf:
            return seconds
    raise KyxError(f"{variable} must be a number of seconds above 0")


def collect_garbage_seldom() -> None:
    """Tunes the collector of a process that is ours alone, whose trees hold no cycles to find."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)  # or the exit would look through all that was imported


def compute_on_one_thread() -> None:
    """Keeps a NumPy that is yet to be imported from starting threads, which spin as they wait."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def use_grammar_cache() -> None:
    """Has the parser keep its tables in the cache, if that can be written."""
    with suppress(OSError):
        cache_dir().mkdir(parents=True, exist_ok=True)
        keep_tables_in(cache_dir() / f"grammar-{sys.implementation.cache_tag}.lark")
