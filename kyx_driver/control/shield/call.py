"""Cuts a cycle at the call of the shield: the steps before it, those it replaces, and the rest."""

from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

from kyx_driver.base.diagnostics import Diagnostic, Place
from kyx_driver.control.model.control_model import model_of
from kyx_driver.control.model.errors import RefusalError, RefusalKind
from kyx_driver.control.model.role_names import Role, RoleNames
from kyx_driver.control.model.source_names import SourceNames
from kyx_driver.control.model.transition import Transition, transition_of
from kyx_driver.dl import positions, tree
from kyx_driver.dl import syntax as s
from kyx_driver.dl.parsing.parser import parse_formula
from kyx_driver.dl.positions import ROOT, StepPosition
from kyx_driver.proving.budgets import Deadline
from kyx_driver.proving.jobs import AUTO, Job

Steps = list[StepPosition]


class CallSite:
    """The place in a cycle at which a shield stands for the controller.

    `before` and `after` stay in the certificate as the model has them. Raises RefusalError if no
    one call can stand for the controller.
    """

    def __init__(self, job: Job, names: RoleNames, deadline: Deadline) -> None:
        self._job = job
        self.model = model_of(job, names, deadline)
        self.wording = SourceNames(self.model.claim)
        self.cycle = self.wording.expanded
        self.changing = tree.bound_variables(self.cycle.body)
        if not self.cycle.repeats:
            raise self.refusal("the claim has no loop; write it as `init -> [{ctrl; plant}*] safe`")
        for position, part in positions.parts(self.cycle.body):
            if isinstance(part, s.Dual):
                advice = "write the opponent's moves as ordinary choices, without `^@`"
                raise self.refusal(f"the cycle is a game; {advice}", position)
        self._row = self._row_through_controller(ROOT)
        self.position, self.controller = self._gathered(self._deciding_stretch())
        world = [at for at in self._row if at not in self.controller]
        self.before = [at for at in world if at < self.position]
        self.after = [at for at in world if at > self.position]

    def refusal(self, message: str, position: StepPosition = ROOT) -> RefusalError:
        """Returns a refusal that names the line of a step."""
        return RefusalError(RefusalKind.NOT_APPLICABLE, Diagnostic(message, self.place(position)))

    def place(self, position: StepPosition) -> Place:
        """Returns where the first name in a step stands in the user's file."""
        nodes = tree.walk(self.wording.source(position))
        named = (node.at for node in nodes if isinstance(node, s.Var | s.Call | s.Pred))
        return Place(Path(self._job.source), *next(named, self.model.claim.problem.at))

    def step(self, position: StepPosition) -> s.Program:
        """Returns the expanded step at a position."""
        return positions.part_at(self.cycle.body, position)

    def program(self, steps: Iterable[StepPosition]) -> s.Program:
        """Returns these expanded steps as one sequence."""
        return tree.sequence([self.step(at) for at in steps])

    def transition(self, steps: Steps) -> Transition:
        """Returns the transition of these expanded steps, run one after another."""
        taken = {*self.model.claim.problem.definitions, *tree.variables(self.model.claim.formula)}
        return transition_of(self.cycle.body, steps, taken=taken)

    def live(self, steps: Steps) -> set[str]:
        """Returns the variables whose value may matter to these steps or to the next cycle."""
        return tree.free_variables(s.Seq(self.program(steps), self.cycle.body))

    @cached_property
    def written_invariant(self) -> s.Formula:
        """The loop's invariant, in the author's words where it was stated."""
        given, stated = self._job.invariant, self.wording.written.invariants
        if given not in (None, AUTO):
            return parse_formula(given or "")
        if stated and given is None:
            return s.conjunction(stated)
        if (found := self.model.invariant) is None:
            advice = "add `@invariant(...)` after the loop's `*`"
            raise self.refusal(f"it has no invariant, and the search found none; {advice}")
        return self.model.claim.spelt(found)

    @cached_property
    def invariant(self) -> s.Formula:
        """The loop's invariant, expanded."""
        return self.wording.meaning(self.written_invariant)

    @cached_property
    def needed(self) -> set[str]:
        """The variables whose values after the call matter, to the loop or to its proof."""
        rest = self.program(self.after)
        claimed = s.Modal(True, rest, s.Logic("&", self.cycle.guarantee, self.invariant))
        annotated = tree.variables(rest) - tree.variables(tree.without_annotations(rest))
        return self.live(self.after) | tree.free_variables(claimed) | annotated

    @cached_property
    def outputs(self) -> list[str]:
        """The variables that the controller sets, and that matter afterwards."""
        found = sorted(tree.bound_variables(self.program(self.controller)) & self.needed)
        if not found:
            advice = "name the steps that do with `HP ctrl ::= {...};`"
            message = f"the controller sets nothing that the plant reads; {advice}"
            raise self.refusal(message, self.position)
        return found

    @property
    def sampling(self) -> Steps:
        """The steps before the call that follow the last ODE or inner loop."""
        opaque = [at for at in self.before if tree.contains(self.step(at), s.Ode, s.Loop)]
        return [at for at in self.before if not opaque or at > opaque[-1]]

    def is_controllers(self, position: StepPosition) -> bool:
        """Says whether the step at a position has the controller's role."""
        return self.model.roles.role_at(position) is Role.CONTROLLER

    def _holds_controller(self, position: StepPosition) -> bool:
        parts = positions.parts(self.step(position), position)
        return any(self.is_controllers(at) for at, _ in parts)

    def _row_through_controller(self, position: StepPosition) -> Steps:
        """Returns the steps in sequence, going into the one branch that holds the controller."""
        row: Steps = []
        for at, step in positions.steps(self.step(position), position).items():
            if self.is_controllers(at) or not self._holds_controller(at):
                row.append(at)
                continue
            sides = [
                side for side in positions.alternatives(step, at) if self._holds_controller(side)
            ]
            if isinstance(step, s.Loop):
                advice = "take it out, so that one cycle has one decision"
                raise self.refusal(f"the controller is inside an inner loop; {advice}", at)
            if len(sides) > 1:
                advice = "let it set a mode first, and write the plant once after it"
                raise self.refusal(f"each branch has its own controller and plant; {advice}", at)
            row += self._row_through_controller(sides[0])
        return row

    def _deciding_stretch(self) -> Steps:
        """Returns the steps from the controller's first to its last, with no motion between."""
        stretches: list[Steps] = [[]]
        for at in self._row:
            if self._moves(at):
                stretches.append([])
            elif self.is_controllers(at):
                stretches[-1].append(at)
        if not (stretches := [each for each in stretches if each]):
            advice = "name its steps with `HP ctrl ::= {...};`, or give their name with --ctrl"
            raise self.refusal(f"no controller was found; {advice}")
        deciding = [each for each in stretches if not all(map(self._only_computes, each))]
        if len(deciding) > 1:
            advice = "keep the phase in a variable, and decide once in each cycle"
            message = f"the controller decides again after the plant has moved; {advice}"
            raise self.refusal(message, deciding[1][0])
        own = (deciding or stretches)[0]
        for at in own:
            if tree.contains(self.step(at), s.Loop):
                advice = "write out its rounds, or choose the result with `:= *` and a test"
                raise self.refusal(f"the controller has a loop; {advice}", at)
        return [at for at in self._row if own[0] <= at <= own[-1]]

    def _moves(self, position: StepPosition) -> bool:
        step, roles = self.step(position), self.model.roles
        if self.is_controllers(position):
            if any(isinstance(part, s.Ode) for part in tree.programs(step)):
                advice = "move it into the plant"
                raise self.refusal(f"the controller has an ODE; {advice}", position)
            return False
        jumps = tree.bound_variables(step) & roles.dynamics.state
        return tree.contains(step, s.Ode, s.Loop) or (
            bool(jumps) and roles.role_at(position) is Role.PLANT
        )

    def _only_computes(self, position: StepPosition) -> bool:
        step = self.step(position)
        return isinstance(step, s.Assign) and step.value is not None

    def _gathered(self, stretch: Steps) -> tuple[StepPosition, Steps]:
        """Returns the position of the call, and the steps that the shield stands for.

        Another's step between the controller's stays where it is, if the order does not matter.
        Else the shield takes it over, unless it is the environment's.
        """
        own = self._without_preamble([at for at in stretch if self.is_controllers(at)])
        while True:
            between = [at for at in stretch if own[0] < at and at not in own]
            clashes = {
                call: [at for at in between if not self._commutes(at, own, call)] for call in own
            }
            call = min(own, key=lambda each: len(clashes[each]))
            if not clashes[call]:
                return call, own
            clash = clashes[call][0]
            if self.model.roles.role_at(clash) is not Role.ENVIRONMENT:
                own = sorted([*own, clash])
            elif all(self._only_computes(at) for at in own if at < clash):
                own = [at for at in own if at > clash]
            else:
                advice = "move this step before the controller's first or after its last"
                message = f"the environment acts in the middle of the controller; {advice}"
                raise self.refusal(message, clash)

    def _without_preamble(self, own: Steps) -> Steps:
        """Returns the steps without leading assumptions, and values that only help to decide."""
        read = self.live([at for at in self._row if at > own[-1]])
        read |= tree.free_variables(self.cycle.guarantee)
        decides = any(isinstance(self.step(at), s.Choice) for at in own)
        for index, at in enumerate(own):
            step = self.step(at)
            is_helper = self._only_computes(at) and not tree.bound_variables(step) & read
            if not is_helper and not (decides and isinstance(step, s.Test)):
                return own[index:]
        return own

    def _commutes(self, other: StepPosition, own: Steps, call: StepPosition) -> bool:
        """Says whether the controller's steps can move past another one to the call."""
        passing = [at for at in own if min(at, call) < other < max(at, call)]
        ours, theirs = self.program(passing), self.step(other)
        return not (
            tree.bound_variables(ours) & tree.variables(theirs)
            or tree.bound_variables(theirs) & tree.variables(ours)
        )
