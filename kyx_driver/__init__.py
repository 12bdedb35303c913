"""A build system for KeYmaera X proofs.

The names in `__all__` are the public API. Every submodule is internal and may change.
"""

from typing import TYPE_CHECKING

from kyx_driver.base.diagnostics import KyxError, ProverUnavailableError
from kyx_driver.dl.execution.counterexample import Counterexample
from kyx_driver.proving.verdicts import Backend, Result, Verdict

if TYPE_CHECKING:
    from kyx_driver.api import Project, load_project

__all__ = [
    "Backend",
    "Counterexample",
    "KyxError",
    "Project",
    "ProverUnavailableError",
    "Result",
    "Verdict",
    "load_project",
]


def __getattr__(name: str) -> object:
    """The rest is lazy, since each worker process imports this package and needs none of it."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from kyx_driver import api

    return getattr(api, name)
