"""A tactic as a tree, whose arithmetic leaves can still be spelt out in different ways."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import count
from textwrap import indent

from kyx_driver.proving.builtin.tactics.wrapping import wrapped

_LINE = 88


@dataclass(frozen=True)
class Leaf:
    """A place where only arithmetic is left: one goal, or after `unfold` any number."""

    many: bool = False
    induction: str | None = None  # the position of an ODE, if `dI` is to set the goals up
    is_repeated: bool = False  # it stands under `doall`, as `spelt` tells


@dataclass(frozen=True)
class Branches:
    """The tactics for several goals: one for each, or if there is only one, the same for all."""

    tactics: tuple["Tactic", ...]


@dataclass(frozen=True)
class Aside:
    """A step such as a cut, with the proof of its side goal. The main goal goes on after it."""

    step: str
    proof: "Tactic"


@dataclass(frozen=True)
class Tactic:
    """A list of steps that ends in a leaf, in branches or in a closing tactic's text."""

    steps: tuple[str | Aside, ...]
    end: Leaf | Branches | str
    label: str = field(default="", compare=False)
    long_way: "Tactic | None" = None  # if this one is a short cut

    def after(self, *steps: str | Aside) -> "Tactic":
        """Returns this tactic with the steps put before it."""
        long_way = self.long_way and self.long_way.after(*steps)
        return Tactic((*steps, *self.steps), self.end, self.label, long_way)

    def sturdier(self) -> "Tactic":
        """Returns the same proof in longer steps, for where the short ones lose it."""
        if self.long_way:
            return replace(self.long_way.sturdier(), label=self.label)
        steps = (_sturdier(each) for each in self.steps)
        end = self.end
        if isinstance(end, Branches):
            end = Branches(tuple(each.sturdier() for each in end.tactics))
        return Tactic(tuple(steps), end, self.label)

    @property
    def leaves(self) -> list[Leaf]:
        """The leaves, in the order in which `spelt` numbers them."""
        below = [each.proof for each in self.steps if isinstance(each, Aside)]
        below += self.end.tactics if isinstance(self.end, Branches) else ()
        own = [self.end] if isinstance(self.end, Leaf) else []
        return [leaf for each in below for leaf in each.leaves] + own

    def spelt(self, spell: Callable[[int, Leaf], str]) -> "Tactic":
        """Returns the tactic with each leaf replaced by the text `spell(number, leaf)`."""
        numbers = count()

        def filled(tactic: Tactic, is_repeated: bool) -> Tactic:
            steps = tuple(
                Aside(each.step, filled(each.proof, is_repeated))
                if isinstance(each, Aside)
                else each
                for each in tactic.steps
            )
            if isinstance(end := tactic.end, Branches):
                is_repeated |= len(end.tactics) == 1
                end = Branches(tuple(filled(each, is_repeated) for each in end.tactics))
            elif isinstance(end, Leaf):
                end = spell(next(numbers), replace(end, is_repeated=is_repeated))
            return Tactic(steps, end, tactic.label)

        return filled(self, False)

    def text(self) -> str:
        """Returns the tactic in Bellerophon, laid out for a reader."""
        return wrapped(self._unwrapped())

    def _unwrapped(self) -> str:
        if isinstance(self.end, Branches) and len(self.end.tactics) == 1:
            end = f"doall(\n{indent(self.end.tactics[0]._unwrapped(), '  ')}\n)"
        elif isinstance(self.end, Branches):
            end = branching([_labelled(each) for each in self.end.tactics])
        else:
            end = closing(self.end) if isinstance(self.end, Leaf) else self.end
        lines, is_full = [""], False
        for step in (*self.steps, end):
            text = _with_proof(step) if isinstance(step, Aside) else step
            is_full |= isinstance(step, Aside) or len(lines[-1]) + len(text.split("\n")[0]) >= _LINE
            if lines[-1] and is_full and not text.startswith("<("):
                lines.append(text)
            else:
                lines[-1] += f"; {text}" if lines[-1] else text
            is_full = isinstance(step, Aside)
        return ";\n".join(lines)

    def nested(self) -> "Tactic":
        """Returns the same proof in a form in which a cut's proof may leave goals open."""
        for index, step in enumerate(self.steps):
            if isinstance(step, Aside):
                rest = Tactic(self.steps[index + 1 :], self.end)
                sides = Branches((rest.nested(), step.proof.nested()))
                return Tactic((*self.steps[:index], step.step), sides)
        if not isinstance(self.end, Branches):
            return self
        return Tactic(self.steps, Branches(tuple(each.nested() for each in self.end.tactics)))


def _sturdier(step: str | Aside) -> str | Aside:
    if isinstance(step, Aside):
        return Aside(step.step, step.proof.sturdier())
    name, _, at = step.removesuffix(")").partition("(")
    if name == "dW":  # it forgets what held at the start
        return f"diffUnpackEvolDomain({at}); dWplus({at})"
    if name == "solve" and "." not in at:  # it fails on an assumption that it can simplify
        return f"({step} | fullSimplify; {step})"
    return step


def closing(leaf: Leaf) -> str:
    """Returns the plain tactic for a leaf."""
    if leaf.induction:
        return f"dI({leaf.induction})"
    return "doall(QE)" if leaf.many else "QE"


def branching(texts: list[str]) -> str:
    """Returns the tactic that gives each goal its own text, in order."""
    return "<(\n" + ",\n".join(indent(each, "  ") for each in texts) + "\n)"


def _with_proof(cut: Aside) -> str:
    proof = cut.proof._unwrapped()
    is_short = "\n" not in proof and len(proof) < _LINE / 2
    return (
        f"{cut.step}; <(skip, {proof})"
        if is_short
        else f"{cut.step}; <(skip,\n{indent(proof, '  ')}\n)"
    )


def _labelled(tactic: Tactic) -> str:
    label = tactic.label.replace("*/", "* /").replace('"', "'").encode("ascii", "replace").decode()
    return (f"/* {label} */\n" if label else "") + tactic._unwrapped()
