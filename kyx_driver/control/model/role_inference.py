"""Tells from what each step of a cycle reads and writes which role it plays.

Take a tank whose guarantee is `level <= top`. Its steps are numbered from 0:

    0  request := *;
    1  ?0 <= request;
    2  if (level + request*T <= top) {flow := request;} else {flow := 0;}
    3  t := 0;
    4  {level' = flow, t' = 1 & t <= T}

The state is `level`, and `t` is a clock. These passes give out the roles:

- The plant is the ODE and what only concerns its clock: steps 4 and 3.
- The drivers set what the plant reads, directly or not: step 2 sets `flow` from `request`, which
  step 0 sets. Step 2 looks at the state, so it is the controller. Step 0 is a free choice that
  does not, so it is the environment.
- Any other free choice is the environment's, and any other value that the controller uses is the
  controller's. The tank has neither.
- A test takes the role of the step whose result it constrains, so step 1 is the environment.
- A step that only remembers a value, such as `before := level`, goes with the steps that use it.
"""

from collections.abc import Iterator

from kyx_driver.base.diagnostics import listed
from kyx_driver.control.model.dataflow import Dynamics, closure, picked, remembers, sources, tracks
from kyx_driver.control.model.jumps import Jumps
from kyx_driver.control.model.role_names import Role
from kyx_driver.dl import syntax as s
from kyx_driver.dl.tree import bound_variables, contains, free_variables, variables, walk


class RoleInference:
    """Infers the roles of numbered steps, and leaves them in `roles`, with its `doubts`.

    It starts from the roles that names have settled. `in_branch` says of each step whether it lies
    inside a choice.
    """

    def __init__(
        self,
        steps: list[s.Program],
        in_branch: list[bool],
        roles: dict[int, Role],
        body: s.Program,
        guarantee: s.Formula,
    ) -> None:
        self.roles = dict(roles)
        self.doubts: dict[Role, list[str]] = {role: [] for role in Role}
        self._steps, self._in_branch, self._body = steps, in_branch, body
        self._guaranteed = free_variables(guarantee)
        self._dynamics = Dynamics.of(body, guarantee)
        self._writes = [bound_variables(each) for each in steps]
        self._changing = bound_variables(body)
        self._assign_plant()
        self._subjects = {index: self._subjects_of(index) for index in self._open(tests=True)}
        self._memory: list[int] = []  # the steps that the plant depends on, and that only remember
        self._assign_drivers()
        self._assign_mode_switches()
        self._assign_others()
        self._assign_tests()
        self._assign_memory()

    def _open(self, tests: bool = False) -> list[int]:
        """Returns the steps that have no role yet: the tests if `tests` is set, else the others."""
        return [
            n for n, each in enumerate(self._writes) if n not in self.roles and tests != bool(each)
        ]

    def _with(self, role: Role) -> list[int]:
        """Returns the steps that have this role so far."""
        return sorted(index for index, each in self.roles.items() if each is role)

    def _read(self, index: int) -> set[str]:
        """Returns the variables that a step reads and that the cycle changes."""
        return free_variables(self._steps[index]) & self._changing

    def _assign_plant(self) -> None:
        """Gives the plant the ODEs, the steps about clocks alone, and the jumps of the state."""
        state, clocks = self._dynamics.state, self._dynamics.clocks
        has_ode, jumps = contains(self._body, s.Ode), Jumps.of(self._body, state)
        for index in self._open():
            step, writes = self._steps[index], self._writes[index]
            assigned = sources(step)
            follows_itself = any(name in assigned.get(name, ()) for name in writes & state)
            only_time = writes <= clocks or (self._read(index) and self._read(index) <= clocks)
            if isinstance(step, s.Ode) or (only_time and isinstance(step, s.Assign)):
                self.roles[index] = Role.PLANT
            elif follows_itself and not picked(step) and (writes <= state or not has_ode):
                self.roles[index] = Role.PLANT
                if has_ode and jumps.roles_in(step) != {Role.PLANT}:
                    self.doubts[Role.PLANT].append(
                        f"the jump of {listed(writes)} is taken for physics, and may be control"
                    )

    def _subjects_of(self, test: int) -> list[int]:
        """Returns the steps whose result a test constrains.

        They are the assignments just before it that it reads, or else the last one that it reads.
        """
        before = []
        for index in reversed(range(test)):
            if self._writes[index] and self.roles.get(index) is Role.PLANT:
                break
            before.append(index)
        run: list[int] = []
        for index in before:
            if self._writes[index] and isinstance(self._steps[index], s.Assign):
                run.append(index)
            elif run or self._writes[index]:
                break
        read = self._read(test)
        return [n for n in run if self._writes[n] & read] or [
            n for n in before if self._writes[n] & read and isinstance(self._steps[n], s.Assign)
        ][:1]

    def _conditions(self, index: int) -> Iterator[s.Node]:
        """Yields the conjuncts of later tests that constrain what a step writes."""
        for test, subjects in self._subjects.items():
            step = self._steps[test]
            parts = s.conjuncts(step.condition) if isinstance(step, s.Test) else [step]
            if index in subjects:
                yield from (each for each in parts if variables(each) & self._writes[index])

    def _considered(self, index: int) -> set[str]:
        """Returns the changing variables that a step, or a test on its result, reads."""
        tested = set[str]().union(*map(free_variables, self._conditions(index)))
        alongside = (each for each in self._subjects.values() if index in each)
        later = set[str]().union(
            *(self._writes[n] for each in alongside for n in each if n >= index)
        )
        return self._read(index) | (tested & self._changing) - (later - self._dynamics.state)

    def _assign_drivers(self) -> None:
        """Gives roles to the steps that set what the plant reads, directly or through others.

        Those that look at the world and that no other supervises are the controller. Free choices
        that it does not weigh are the environment. A disturbed step after it is the plant's.
        """
        state = self._dynamics.state
        edges = {name: read - state for name, read in sources(self._body).items()}
        read = set[str]().union(*map(self._read, self._with(Role.PLANT))) - self._dynamics.clocks
        direct = closure(read, edges)
        picks = {min(self._writes[n]): n for n in self._open() if self._is_pick(n)}
        readings = {
            name
            for name, index in picks.items()
            if name not in direct and tracks(name, list(self._conditions(index)), self._changing)
        }
        for name, index in picks.items():
            if name in direct and not self._considered(index) & state:  # an actuator's error
                edges[name] = edges.get(name, set()) | self._considered(index) - readings
        drives = closure(read, edges)
        drivers = [index for index in self._open() if self._writes[index] & drives]
        self._memory = [index for index in drivers if remembers(self._steps, index, state)]
        drivers = [index for index in drivers if index not in self._memory]
        world = state | (self._changing - drives - self._dynamics.clocks)
        sensing = [index for index in drivers if self._considered(index) & world]
        sensing += self._with(Role.CONTROLLER)
        deciding = [n for n in sensing if not self._is_supervised(n, sensing)]
        deciding = deciding or [n for n in drivers if contains(self._steps[n], s.Test)]
        has_guards = any(self._is_guard(each) for each in self._subjects)
        for index in drivers:
            if index in deciding or not (deciding or has_guards):
                self.roles[index] = Role.CONTROLLER
            elif self._is_free(index) or index in sensing:
                is_weighed = any(
                    self._is_pick(each) and self._writes[index] & self._considered(each)
                    for each in deciding
                )
                self.roles[index] = Role.CONTROLLER if is_weighed else Role.ENVIRONMENT
            else:
                theirs = (self._writes[each] for each in self._with(Role.ENVIRONMENT))
                is_disturbed = any(each & self._read(index) for each in theirs)
                is_late = bool(deciding) and index > max(deciding)
                self.roles[index] = Role.PLANT if is_late and is_disturbed else Role.CONTROLLER

    def _assign_mode_switches(self) -> None:
        """Where no driver decides, takes the steps that choose among ODEs by the state."""
        if self._with(Role.CONTROLLER):
            return
        state, following = self._dynamics.state, self._steps[1:]
        selectors = (n for n, step in enumerate(following) if isinstance(step, s.Ode))
        tests = (n for n in selectors if self._in_branch[n] and n in self._subjects)
        modes = set[str]().union(*map(self._read, tests)) - state
        for index in self._open():
            if self._writes[index] & modes and self._considered(index) & state:
                self.roles[index] = Role.CONTROLLER

    def _is_pick(self, index: int) -> bool:
        """Says whether a step is `x := *`."""
        return isinstance(self._steps[index], s.Assign) and bool(picked(self._steps[index]))

    def _is_free(self, index: int) -> bool:
        """Says whether a step has a `:= *`, or a choice without any test."""
        step = self._steps[index]
        choices = (each for each in walk(step) if isinstance(each, s.Choice))
        return bool(picked(step)) or any(not contains(each, s.Test) for each in choices)

    def _is_guard(self, test: int) -> bool:
        """Says whether a test chooses between the modes of a switched system."""
        is_alone = self._in_branch[test] and not self._subjects[test]
        return is_alone and bool(self._read(test) & self._dynamics.state)

    def _is_supervised(self, index: int, sensing: list[int]) -> bool:
        """Says whether a step is a request that another decides on, or an agent that is watched."""
        own = self._dynamics.driven_by(self._writes[index], self._body)
        for other in sensing:
            theirs = self._dynamics.driven_by(self._writes[other], self._body)
            outranks = contains(self._steps[other], s.Choice) and self._is_pick(index)
            if outranks and other > index and self._writes[index] & self._read(other):
                return True
            watches = theirs and self._considered(other) & own and not own & theirs
            is_watched_back = self._considered(index) & theirs
            if watches and (not is_watched_back or outranks):
                return True
        return False

    def _assign_others(self) -> None:
        """Gives free choices to the environment, and values that it uses to the controller."""
        for index in reversed(self._open()):
            used = set[str]().union(*map(self._considered, self._with(Role.CONTROLLER)))
            writes = self._writes[index]
            if self._is_free(index):
                self.roles[index] = Role.ENVIRONMENT
            elif writes & used and not writes & self._guaranteed:
                self.roles[index] = Role.CONTROLLER

    def _assign_tests(self) -> None:
        """Gives each test the role of what it constrains, or else one that suits its neighbours."""
        for test, subjects in reversed(self._subjects.items()):
            of_subjects = {self.roles.get(each) for each in subjects}
            earlier = [self.roles.get(n) for n in range(test) if self._writes[n]]
            later = [self.roles.get(n) for n in range(test + 1, len(self._steps))]
            if role := next((e for e in (Role.CONTROLLER, *Role) if e in of_subjects), None):
                self.roles[test] = role
            elif not self._read(test) and not self._in_branch[test]:
                continue
            elif later[:1] == [Role.CONTROLLER] or (self._is_guard(test) and Role.PLANT in later):
                self.roles[test] = Role.CONTROLLER
            else:
                self.roles[test] = Role.PLANT if earlier[-1:] == [Role.PLANT] else Role.ENVIRONMENT

    def _assign_memory(self) -> None:
        """Gives each step that only remembers a value the role of the first step that reads it."""
        for index in (each for each in self._memory if each not in self.roles):
            readers = (n for n in sorted(self.roles) if self._read(n) & self._writes[index])
            self.roles[index] = next((self.roles[each] for each in readers), Role.PLANT)
