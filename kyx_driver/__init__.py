"""A build system for KeYmaera X proofs.

The names in `__all__` are the public API. Every submodule is internal and may change.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from kyx_driver._api import (
        Backend,
        Counterexample,
        KyxError,
        Project,
        ProverUnavailableError,
        Result,
        Verdict,
        load_project,
    )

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
    """Lazy, since each worker process imports this package and needs little of it."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from kyx_driver import _api

    return getattr(_api, name)
