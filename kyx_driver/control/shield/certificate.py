"""The archive that ties a shield's conditions to the model."""

from collections.abc import Iterator
from textwrap import indent

from kyx_driver.archives.tokens import with_comments
from kyx_driver.control.model.dataflow import picked
from kyx_driver.control.model.decision import Condition, Values
from kyx_driver.control.model.errors import NotApplicableError
from kyx_driver.control.model.role_inference import listed
from kyx_driver.control.shield.conditions import Blueprint
from kyx_driver.dl import syntax as s
from kyx_driver.dl import tree
from kyx_driver.dl.printer import show

_STEP = "What the shield accepts is a step of the model"
_LOOP = "The loop is safe for any request, with the fallback at any time"
_SKIP = s.Test(s.TRUE)


def certificate(blueprint: Blueprint, fallback: Values) -> str:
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
    steps = [*moment.steps[moment.followed_from : moment.index + 1], *blueprint.after]
    program = tree.sequence(list(_named(blueprint, moment.cycle.body, {id(e) for e in steps})))
    chosen = picked(tree.sequence(steps[: moment.index - moment.followed_from]))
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


def _named(blueprint: Blueprint, program: s.Program, wanted: set[int]) -> Iterator[s.Program]:
    """The wanted steps, under the names of the programs that consist of them."""
    if isinstance(program, s.Seq):
        yield from _named(blueprint, program.first, wanted)
        yield from _named(blueprint, program.second, wanted)
    elif all(id(each) in wanted for each in tree.statements(program)):
        yield blueprint.moment.wording.program(program, {})
    elif isinstance(program, s.Named):
        yield from _named(blueprint, program.body, wanted)


def _loop(blueprint: Blueprint, fallback: Values) -> str:
    moment, wording = blueprint.moment, blueprint.moment.wording
    moved = blueprint.request_tests
    swaps: dict[int, s.Program] = {id(each): _SKIP for each in blueprint.after}
    for step in (step for step, each in moment.tests if each in moved):
        kept = [e.written for other, e in moment.tests if other is step and e not in moved]
        swaps[id(step)] = s.Test(s.conjunction(kept))
    guard = [s.Test(s.conjunction(each.written for each in moved))] if moved else []
    nominal = (
        wording.program(e, {}) for e in [*tree.statements(blueprint.nominal), *blueprint.after]
    )
    decision = s.Choice(tree.sequence([*guard, *nominal]), _assignments(fallback, moment.values))
    swaps[id(moment.steps[moment.index])] = decision
    steps = [e for e in tree.statements(wording.program(moment.cycle.body, swaps)) if e != _SKIP]
    lines = (f"{{ {show(e)} }}" if isinstance(e, s.Choice) else show(e) for e in steps)
    invariant = blueprint.invariant
    return (
        f"{_premises([*_formulas(blueprint.parameters), *s.conjuncts(invariant)])}\n-> [{{\n"
        + indent("\n".join(lines), "     ")
        + f"\n   }}* @invariant({show(invariant)})] ({show(wording.written.guarantee)})"
    )


def _assignments(outputs: Values, overwritten: Values) -> s.Program:
    """The code computes all outputs from its inputs at once, so none may read a changed one."""
    steps, changed = list[s.Program](), set(overwritten)
    for name, term in outputs.items():
        if clash := tree.variables(term) & changed:
            raise NotApplicableError(f"the fallback needs the earlier value of {listed(clash)}")
        steps.append(s.Assign(s.Var(name), term))
        changed |= set() if term == s.Var(name) else {name}
    return tree.sequence(steps)
