"""Puts together all that a model says of its logs."""

from collections.abc import Callable
from functools import cache

from kyx_driver.control.model.control_model import ControlModel
from kyx_driver.control.model.controller import Controller
from kyx_driver.control.model.errors import NotApplicableError, UndecidedError
from kyx_driver.control.model.role_names import Role, RoleNames
from kyx_driver.control.model.source_names import SourceNames
from kyx_driver.control.monitor.specification.conditions import (
    MonitorCondition,
    MonitorKind,
    MonitorSpecification,
    old,
)
from kyx_driver.control.monitor.specification.controller_conditions import (
    acceptance_conditions,
    actuation_conditions,
)
from kyx_driver.control.monitor.specification.motion_conditions import (
    MotionConditions,
    time_order_condition,
)
from kyx_driver.control.monitor.specification.sampling import Sampling
from kyx_driver.control.monitor.specification.state_conditions import StateConditions
from kyx_driver.dl.errors import UnsupportedError
from kyx_driver.dl.tree import variables
from kyx_driver.proving.jobs import AUTO, Job


def needs_solver(job: Job, roles: RoleNames) -> bool:
    """Says whether the specification rests on a search, for the invariant or for the fallback."""
    model = ControlModel(job, roles)
    cycle = model.stated_cycle
    if job.invariant == AUTO or (cycle.repeats and not (job.invariant or cycle.invariants)):
        return True
    return bool(model.roles.parts[Role.CONTROLLER]) and Controller.of(model.roles).lacks_fallback


def specification_of(job: Job, roles: RoleNames) -> MonitorSpecification:
    """Returns the conditions of each kind, and the reason for each one that no log can decide."""
    model = ControlModel(job, roles)
    wording = SourceNames(model.claim)
    names = variables(model.claim.formula)
    sampling = Sampling(wording.expanded.body, model.roles, names)
    motion = cache(lambda: MotionConditions(wording, sampling))
    conditions = [
        *StateConditions(model, wording, sampling).all(job.invariant),
        *_attempted(MonitorKind.CONTROLLER, lambda: acceptance_conditions(model, sampling)),
        *_attempted(MonitorKind.ACTUATION, lambda: actuation_conditions(sampling)),
        time_order_condition(),
        *_attempted(MonitorKind.TIMING, lambda: motion().timing()),
        *_attempted(MonitorKind.PLANT, lambda: motion().plant()),
    ]
    olds = {old(name).name for name in sampling.controlled}
    return MonitorSpecification(conditions, names | olds, model.roles.dynamics.clocks)


def _attempted(
    kind: MonitorKind, derive: Callable[[], list[MonitorCondition]]
) -> list[MonitorCondition]:
    try:
        return derive()
    except (NotApplicableError, UndecidedError) as error:
        return [MonitorCondition(kind, "", obstacle=str(error))]
    except UnsupportedError as error:
        return [MonitorCondition(kind, "", obstacle=f"the monitor cannot follow {error}")]
