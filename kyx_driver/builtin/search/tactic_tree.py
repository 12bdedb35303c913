"""A tactic as a tree, whose arithmetic leaves can still be spelt out in different ways."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from textwrap import indent

_LINE = 88


@dataclass(frozen=True)
class Leaf:
    """Where arithmetic is left: one goal, or after `unfold` any number."""

    many: bool = False


@dataclass(frozen=True)
class Branches:
    """One tactic for each goal, or if there is only one, the same for all."""

    tactics: tuple["Tactic", ...]


@dataclass(frozen=True)
class Tactic:
    steps: tuple[str, ...]
    end: Leaf | Branches
    label: str = field(default="", compare=False)
    long_way: "Tactic | None" = None  # if this one is a short cut

    def after(self, *steps: str) -> "Tactic":
        long_way = self.long_way and self.long_way.after(*steps)
        return Tactic((*steps, *self.steps), self.end, self.label, long_way)

    def sturdier(self) -> "Tactic":
        """The same proof in longer steps, for where the short ones lose it."""
        if self.long_way:
            return replace(self.long_way.sturdier(), label=self.label)
        steps = (_sturdier(each) for each in self.steps)
        end = self.end
        if isinstance(end, Branches):
            end = Branches(tuple(each.sturdier() for each in end.tactics))
        return Tactic(tuple(steps), end, self.label)

    def text(self, spell: Callable[[int, Leaf], str] = lambda _, leaf: closing(leaf)) -> str:
        """`spell` gets each leaf with its number."""
        return _text(self, spell, iter(range(10**9)))


def _sturdier(step: str) -> str:
    name, _, at = step.removesuffix(")").partition("(")
    if name == "dW":  # it forgets what held at the start
        return f"diffUnpackEvolDomain({at}); dWplus({at})"
    if name == "solve" and "." not in at:  # it fails on an assumption that it can simplify
        return f"({step} | fullSimplify; {step})"
    return step


def closing(leaf: Leaf) -> str:
    return "doall(QE)" if leaf.many else "QE"


def branching(texts: list[str]) -> str:
    return "<(\n" + ",\n".join(indent(each, "  ") for each in texts) + "\n)"


def _text(tactic: Tactic, spell: Callable[[int, Leaf], str], numbers: Iterator[int]) -> str:
    if isinstance(tactic.end, Leaf):
        end = spell(next(numbers), tactic.end)
    elif len(tactic.end.tactics) == 1:
        end = f"doall(\n{indent(_text(tactic.end.tactics[0], spell, numbers), '  ')}\n)"
    else:
        end = branching([_labelled(each, spell, numbers) for each in tactic.end.tactics])
    lines = [""]
    for step in (*tactic.steps, end):
        is_own_line = step.startswith("dC(") or lines[-1].startswith("dC(")
        fits = len(lines[-1]) + len(step.split("\n")[0]) < _LINE and not is_own_line
        if lines[-1] and not fits and not step.startswith("<("):
            lines.append(step)
        else:
            lines[-1] += f"; {step}" if lines[-1] else step
    return ";\n".join(lines)


def _labelled(tactic: Tactic, spell: Callable[[int, Leaf], str], numbers: Iterator[int]) -> str:
    label = tactic.label.replace("*/", "* /").replace('"', "'").encode("ascii", "replace").decode()
    return (f"/* {label} */\n" if label else "") + _text(tactic, spell, numbers)
