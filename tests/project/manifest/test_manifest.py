import pytest

from kyx_driver.base.diagnostics import KyxError
from kyx_driver.project.manifest.load import load_manifest
from kyx_driver.project.selection import Request, select_variants
from tests.support import COUNTERS, project

LAUGHS = "    vars:\n      a0: &a0 [1]\n" + "".join(
    f"      a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 10)}]\n" for n in range(9)
)


@pytest.mark.parametrize(
    ("more", "line", "cause"),
    [
        ("    expect: proved\n", 12, "duplicate key `expect` (first on line 11)"),
        ("  up: {}\n", 12, "duplicate key `up`"),
        ("    invarient: x > 0\n", 12, "unknown key `invarient`; did you mean `invariant`?"),
        ("    witness: {strat: {}}\n", 12, "did you mean `start`?"),
        ("    witness:\n      start: {x: one}\n", 13, "expected a number"),
        ("  a: {expect: provd}\n", 12, "did you mean `proved`?"),
        ("  a: {expect: timeout}\n", 12, "not one of proved, refuted, unproved"),
        ("    extends: upp\n", 12, "unknown variant `upp`; did you mean `up`?"),
        ("  a: {extends: b}\n  b: {extends: a}\n", 13, "cycle: a -> b -> a"),
        ("    invariant: [x > 0]\n", 12, "took it for a list"),
        ("    invariant: [x := 1;]x > 0\n", 12, "single quotes"),
        ("    invariant: !(x > 0)\n", 12, "single quotes"),
        ("    invariant: ! x > 0\n", 12, "for a tag"),
        ("    invariant: &x > 0\n", 12, "single quotes"),
        ("    invariant: &p x > 0\n", 12, "for an anchor"),
        ("    invariant: *x\n", 12, "for an alias"),
        ('    invariant: "\\\\forall x \\exists y x > \\y"\n', 12, "single quotes"),
        ("  a: {vars: {f: max(a,b)}}\n", 12, "single quotes"),
        ("\ttitle: x\n", 12, "tabs"),
        ("  ../evil: {}\n", 12, "inside proofs/"),
        ("  con: {}\n", 12, "inside proofs/"),
        ("  UP: {}\n", 12, "differs from `up` only in case"),
        ("    timeout: -1\n", 12, "greater than 0"),
        ("    matrix: {a: []}\n", 12, "at least one value"),
        (f"    matrix: {{a: {list(range(101))}, b: {list(range(100))}}}\n", 12, "10,000 variants"),
        ("  a:\n" + LAUGHS, 20, "aliases expanded"),
        (f"    title: {'[' * 60}{']' * 60}\n", 12, "deeper than the limit"),
        ("compare: [up, dwon]\n", 12, "did you mean `down`?"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_mistakes_have_file_line_and_cause(more, line, cause):
    project(COUNTERS + more)
    with pytest.raises(KyxError) as caught:
        load_manifest()
    assert str(caught.value).startswith(f"models/manifest.yaml:{line}: ")
    assert cause in str(caught.value)


def test_a_newer_format_is_refused():
    project(COUNTERS.replace("version: 1", "version: 2"))
    with pytest.raises(KyxError, match=":1: version 2"):
        load_manifest()


def test_inheritance_and_spelling():
    more = "  b: {extends: a, expect: Proved, title: 1.10}\n"
    more += "  a: {extends: down, title: , vars: {c: no}}\n"
    project(COUNTERS + more)
    keys = load_manifest().variants["b"].keys
    assert (keys.vars, keys.expect, keys.title) == ({"step": -1, "c": "no"}, "proved", "1.10")
    assert keys.invariant == "x >= 0"


def test_anchors_and_merges():
    project(COUNTERS + "  a: &base {vars: {step: 3}, tags: one}\n  b: {<<: *base, tags: [two]}\n")
    keys = load_manifest().variants["b"].keys
    assert (keys.vars, keys.tags) == ({"step": 3}, ["two"])


def names(**keys):
    request = Request(**keys)
    return [variant.name for variant in select_variants(load_manifest(), request, request.targets)]


def test_matrix_globs_and_tags():
    project(COUNTERS + "  sweep: {matrix: {step: [0.5, 2], f: [a, x + 1]}}\n")
    members = [f"sweep-step={step}-{f}" for step in ("0.5", "2") for f in ("f=a", "f.2")]
    assert names(targets=["sweep"]) == members
    assert names(targets=["*=2-*", "up"]) == [*members[2:], "up"]
    assert names(tags=["good"]) == ["up"]
    for wrong in {"targets": ["upp"]}, {"tags": ["god"]}:
        with pytest.raises(KyxError, match="did you mean"):
            names(**wrong)


def test_shards_are_disjoint_complete_and_stable():
    project(COUNTERS + f"  sweep: {{matrix: {{step: {list(range(50))}}}}}\n")
    shards = [names(shard=(index, 3)) for index in (1, 2, 3)]
    assert sorted(name for shard in shards for name in shard) == sorted(names())
    project(COUNTERS + f"  new: {{}}\n  sweep: {{matrix: {{step: {list(range(60))}}}}}\n")
    assert all(set(shard) <= set(names(shard=(n, 3))) for n, shard in enumerate(shards, 1))
    assert min(map(len, shards)) > 5
