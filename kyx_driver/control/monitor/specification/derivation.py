"""Puts together all that a model says of its logs. This runs in a worker."""

from collections.abc import Callable
from functools import cache

from kyx_driver.control.model.decision import DecisionPoint
from kyx_driver.control.model.errors import NotApplicableError, UndecidedError
from kyx_driver.control.model.role_names import RoleNames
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
from kyx_driver.proving.jobs import Job


def specification_of(job: Job, roles: RoleNames) -> MonitorSpecification:
    """Returns the conditions of each kind, and the reason for each one that no log can decide."""
    point = DecisionPoint(job, roles)
    names = variables(point.claim.formula)
    sampling = Sampling(point.cycle.body, point.roles, names)
    motion = cache(lambda: MotionConditions(point.wording, sampling))
    conditions = [
        *StateConditions(point, sampling).all(),
        *_attempted(MonitorKind.CONTROLLER, lambda: acceptance_conditions(point.model, sampling)),
        *_attempted(MonitorKind.ACTUATION, lambda: actuation_conditions(sampling)),
        time_order_condition(),
        *_attempted(MonitorKind.TIMING, lambda: motion().timing()),
        *_attempted(MonitorKind.PLANT, lambda: motion().plant()),
    ]
    olds = {old(name).name for name in sampling.controlled}
    return MonitorSpecification(conditions, names | olds, point.roles.dynamics.clocks)


def _attempted(
    kind: MonitorKind, derive: Callable[[], list[MonitorCondition]]
) -> list[MonitorCondition]:
    try:
        return derive()
    except (NotApplicableError, UndecidedError) as error:
        return [MonitorCondition(kind, "", obstacle=str(error))]
    except UnsupportedError as error:
        return [MonitorCondition(kind, "", obstacle=f"the monitor cannot follow {error}")]
