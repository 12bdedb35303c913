"""Finds the steps of a loop's body in which the controller chooses."""

from kyx_driver.control.model.dataflow import picked
from kyx_driver.control.model.role_names import Role, RoleNames
from kyx_driver.control.model.roles import assign_roles
from kyx_driver.control.synthesis.reading.outline import Step
from kyx_driver.dl import positions, tree
from kyx_driver.dl import syntax as s
from kyx_driver.dl.cycle import Cycle


def decision_in(
    row: list[tuple[Step, tuple[Step, ...]]],
    programs: list[s.Program],
    cycle: Cycle,
    names: RoleNames,
    loop: Step,
) -> tuple[int, int]:
    """Returns the first and the last of the steps in which the controller chooses."""
    own = [n for n, (_, around) in enumerate(row) if any(e.name == names.ctrl for e in around)]
    if not own and names.ctrl != RoleNames().ctrl:
        raise loop.error(f"the loop has no program named `{names.ctrl}`")
    own = own or [n for n, (step, around) in enumerate(row) if any(e.dual for e in (step, *around))]
    is_inferred = not own
    own = own or _inferred(row, programs, cycle, names)
    choices = [n for n in own if isinstance(programs[n], s.Choice)]
    picks = [n for n in own if picked(programs[n])]
    free = [n for n in choices if not tree.contains(programs[n], s.Test)]
    if is_inferred and ((len(choices) > 1 and free) or (not choices and len(picks) > 1)):
        raise row[(choices or picks)[0]][0].error(
            "it is unclear which choice is the controller's; put its options into a program "
            "named `ctrl`, or mark them with `^@`"
        )
    if not (choices or picks):
        raise (row[own[0]][0] if own else loop).error(
            "the controller has nothing to choose; list its options with `++`, as in "
            "`{u := 0; ++ u := P;}`, or give it a range, as in `u := *; ?0 <= u & u <= P;`"
        )
    first = (choices or picks)[0]
    last = max(choices if choices and is_inferred else [*choices, *picks])
    while last + 1 in own and isinstance(programs[last + 1], s.Test):
        last += 1
    return first, last


def _inferred(
    row: list[tuple[Step, tuple[Step, ...]]],
    programs: list[s.Program],
    cycle: Cycle,
    names: RoleNames,
) -> list[int]:
    """Returns the steps that the structure gives to the controller."""
    others = (names.env, names.plant)
    roles = assign_roles(cycle, RoleNames())
    free = {
        n: position
        for n, position in enumerate(positions.steps(cycle.body))
        if not any(each.name in others for each in row[n][1])
    }
    own = [n for n, position in free.items() if roles.role_at(position) is Role.CONTROLLER]
    if any(isinstance(programs[n], s.Choice) or picked(programs[n]) for n in own):
        return own
    choices = (n for n in free if isinstance(programs[n], s.Choice))
    return [n for n in choices if tree.contains(programs[n], s.Ode)] or own
