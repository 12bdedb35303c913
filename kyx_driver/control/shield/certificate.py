"""The archive that ties a shield's conditions to the model."""

from collections.abc import Iterator
from textwrap import indent

from kyx_driver.archives.tokens import with_comments
from kyx_driver.base.diagnostics import listed
from kyx_driver.control.model.dataflow import picked
from kyx_driver.control.model.decision import Condition, NamedTerms
from kyx_driver.control.model.errors import NotApplicableError
from kyx_driver.control.shield.conditions import Blueprint
from kyx_driver.dl import positions, tree
from kyx_driver.dl import syntax as s
from kyx_driver.dl.positions import ROOT, StepPosition, subprograms
from kyx_driver.dl.printer import show

_STEP = "What the shield accepts is a step of the model"
_LOOP = "The loop is safe for any request, with the fallback at any time"
_SKIP = s.Test(s.TRUE)


def certificate(blueprint: Blueprint, fallback: NamedTerms) -> str:
    """Without tactics. The declarations are the model's, to the letter."""
    entry = blueprint.moment.claim.entry
    shared, own = [entry.shared] if entry.shared else [], entry.declarations
    parts = [f"{each.keyword}{_kept(each.body.text)}End.\n" for each in shared]
    for name, problem in ((_STEP, _step(blueprint)), (_LOOP, _loop(blueprint, fallback))):
        parts.append(f'ArchiveEntry "{name}"\n')
        parts += (f"{each.keyword}{_kept(each.body.text)}End.\n" for each in own)
        parts.append(f"Problem\n{indent(problem, '  ')}\nEnd.\n\nEnd.\n")
    return "\n".join(parts)


def _kept(text: str) -> str:
    return with_comments(text, lambda comment: "" if comment.startswith("//") else comment)


def _premises(formulas: list[s.Formula]) -> str:
    texts = (f"({show(e)})" if isinstance(e, s.Logic) else show(e) for e in formulas or [s.TRUE])
    return "  " + "\n& ".join(texts)


def _formulas(conditions: list[Condition]) -> list[s.Formula]:
    return [each.formula for each in conditions]


def _step(blueprint: Blueprint) -> str:
    moment = blueprint.moment
    steps = {*moment.followed, moment.position, *blueprint.after}
    program = tree.sequence(list(_named(blueprint, ROOT, steps)))
    chosen = picked(moment.program(moment.followed))
    results = {name: s.Var(name) for name in sorted(chosen)} | blueprint.accepted
    nexts = {name: moment.wording.fresh(name, "Next") for name in results}
    given = " & ".join(f"{nexts[name]} = {show(term)}" for name, term in results.items())
    reached = " & ".join(f"{name} = {nexts[name]}" for name in results)
    premises = _formulas(blueprint.assumed + blueprint.unchecked + blueprint.required)
    binders = " ".join(f"\\forall {each}" for each in nexts.values())
    text = (
        f"{_premises(premises)}\n-> {binders} (\n     {given}\n"
        f"     -> <{show(program)}>({reached}))"
    )
    requests = " ".join(
        f"\\forall {e}" for e in sorted(blueprint.accepting.picks - moment.changing)
    )
    return f"{requests} (\n{indent(text, '  ')}\n)" if requests else text


def _named(
    blueprint: Blueprint, position: StepPosition, wanted: set[StepPosition]
) -> Iterator[s.Program]:
    """The wanted steps, under the names of the programs that consist of them."""
    program = blueprint.moment.wording.source(position)
    if not isinstance(program, s.Seq) and positions.steps(program, position).keys() <= wanted:
        yield blueprint.moment.wording.program(position, {})
    elif isinstance(program, s.Seq | s.Named):
        for index in range(len(subprograms(program))):
            yield from _named(blueprint, (*position, index), wanted)


def _loop(blueprint: Blueprint, fallback: NamedTerms) -> str:
    moment, wording = blueprint.moment, blueprint.moment.wording
    moved = blueprint.request_tests
    swaps: dict[StepPosition, s.Program] = dict.fromkeys(blueprint.after, _SKIP)
    for step in (step for step, each in moment.tests if each in moved):
        kept = [e.written for other, e in moment.tests if other == step and e not in moved]
        swaps[step] = s.Test(s.conjunction(kept))
    guard = [s.Test(s.conjunction(each.written for each in moved))] if moved else []
    nominal = (
        wording.program(e, {})
        for e in [
            *positions.steps(wording.source(blueprint.nominal), blueprint.nominal),
            *blueprint.after,
        ]
    )
    decision = s.Choice(tree.sequence([*guard, *nominal]), _assignments(fallback, moment.values))
    swaps[moment.position] = decision
    steps = [e for e in tree.statements(wording.program(ROOT, swaps)) if e != _SKIP]
    lines = (f"{{ {show(e)} }}" if isinstance(e, s.Choice) else show(e) for e in steps)
    invariant = blueprint.invariant
    return (
        f"{_premises([*_formulas(blueprint.parameters), *s.conjuncts(invariant)])}\n-> [{{\n"
        + indent("\n".join(lines), "     ")
        + f"\n   }}* @invariant({show(invariant)})] ({show(wording.written.guarantee)})"
    )


def _assignments(outputs: NamedTerms, overwritten: NamedTerms) -> s.Program:
    """The code computes all outputs from its inputs at once, so none may read a changed one."""
    steps, changed = list[s.Program](), set(overwritten)
    for name, term in outputs.items():
        if clash := tree.variables(term) & changed:
            raise NotApplicableError(f"the fallback needs the earlier value of {listed(clash)}")
        steps.append(s.Assign(s.Var(name), term))
        changed |= set() if term == s.Var(name) else {name}
    return tree.sequence(steps)
