"""A build system for KeYmaera X proofs.

The names in `__all__` are the public API. Every submodule is internal and may change.
"""

from typing import TYPE_CHECKING

from kyx_driver.base.diagnostics import KyxError, ProverUnavailableError
from kyx_driver.dl.execution.counterexample import Counterexample
from kyx_driver.proving.verdicts import Attempt, Backend, Result, Verdict

if TYPE_CHECKING:
    from kyx_driver.api.derivations import Envelope, Guard
    from kyx_driver.api.project import Project, load_project
    from kyx_driver.api.results import (
        AuditResult,
        ComparisonResult,
        Finding,
        LogCheck,
        MonitorResult,
        Mutant,
        MutationResult,
        Report,
        Shield,
        Simulation,
        UpgradeResult,
    )
    from kyx_driver.api.session import Session

__all__ = [
    "Attempt",
    "AuditResult",
    "Backend",
    "ComparisonResult",
    "Counterexample",
    "Envelope",
    "Finding",
    "Guard",
    "KyxError",
    "LogCheck",
    "MonitorResult",
    "Mutant",
    "MutationResult",
    "Project",
    "ProverUnavailableError",
    "Report",
    "Result",
    "Session",
    "Shield",
    "Simulation",
    "UpgradeResult",
    "Verdict",
    "load_project",
]


def __getattr__(name: str) -> object:
    """The rest is lazy, since each worker process imports this package and needs none of it."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from kyx_driver.api import derivations, project, results, session

    modules = (results, derivations, session, project)
    return next(vars(each)[name] for each in modules if name in vars(each))
