"""What a manifest sets is read, and stays where the template puts it."""

import json
from pathlib import Path

import pytest

from tests.support import COUNTER, COUNTERS, entry, kyx, project, rendered, write

PROVEN = COUNTER.removesuffix("End.\n") + 'Tactic "t" {{ tactic }} End.\nEnd.\n'


def fault_of(variant, template=COUNTER, manifest=COUNTERS):
    write("own.kyx", entry("x = 0 -> [{x := 1;}*]x >= 0"))
    write("flat.kyx", entry("true"))
    write("templates/flat.j2", entry("true"))
    write("templates/macros.j2", "{% macro k() %}{{ size | default(1) }}{% endmacro %}")
    project(f"{manifest}  v: {variant}\n", template)
    fault = next(iter(rendered("v").values())).job.fault
    return fault and str(fault)


@pytest.mark.parametrize(
    ("variant", "addition", "cause"),
    [
        ("{extends: up, vars: {stpe: -1}}", "", "reads `stpe`; did you mean `step`?"),
        ("{extends: up, matrix: {size: [1, 2]}}", "{# size #}/* size */", "reads `size`"),
        ("{extends: up, vars: {size: 2}}", "{% set size = 3 %}/* {{ size }} */", "reads `size`"),
        (
            "{extends: up, vars: {size: 2}}",
            "{% from 'macros.j2' import k %}/* {{ k() }} */",
            "size",
        ),
        ("{extends: up, vars: {size: 2}}", "{% macro idle() %}{{ size }}{% endmacro %}", "size"),
        ("{extends: up, tactic: QE}", "", "reads `tactic`"),
        ("{template: flat.j2, invariant: x > 0}", "", "reads `invariant`"),
        ("{template: flat.j2, invariant: auto}", "", "`invariant` is never used"),
        ("{archive: flat.kyx, invariant: x > 0}", "", "`invariant` is never used"),
        ("{archive: own.kyx, invariant: x >= 0, tactic: QE}", "", "`tactic` is never used"),
        ("{archive: own.kyx, vars: {step: 1}}", "", "nothing reads `step`"),
    ],
)
def test_an_input_that_nothing_reads_is_an_error(variant, addition, cause):
    found = fault_of(variant, addition + COUNTER)
    assert found.startswith("models/manifest.yaml:12: ")
    assert cause in found
    assert "did you mean" in found


def test_an_inherited_typo_is_an_error_too():
    manifest = COUNTERS + "  base: {extends: up, vars: {stpe: 2}}\n"
    assert "reads `stpe`" in fault_of("{extends: base}", manifest=manifest)


@pytest.mark.parametrize(
    ("variant", "addition"),
    [
        ("{template: flat.j2}", ""),
        ("{extends: up, template: flat.j2}", ""),
        ("{extends: up, archive: own.kyx}", ""),
        ("{template: flat.j2, vars: *shared}", ""),
        (
            "{extends: up, vars: {size: 2}}",
            "{% from 'macros.j2' import k with context %}/* {{ k() }} */",
        ),
    ],
)
def test_what_is_shared_may_go_unread(variant, addition):
    manifest = COUNTERS.replace("{step: 1}", "&shared {step: 1}")
    assert fault_of(variant, addition + COUNTER, manifest) is None


@pytest.mark.parametrize(
    ("keys", "template"),
    [
        ('tactic: \'QE End. End. Theorem "x" Problem true End. Tactic "t" QE\'', PROVEN),
        ("tactic: QE /*", PROVEN),
        ("tactic: QE // and the rest of the line", PROVEN),
        ("title: '*/ false -> /*'", COUNTER.replace("x = 0", "/* {{ title }} */ x = 0")),
        ('title: "a\\nfalse ->"', COUNTER.replace("Problem", "Problem // {{ title }}")),
        ("title: 'a\" Problem true End. End. /*'", COUNTER.replace("name", "title") + "/* */"),
        (
            'invariant: \'x >= 0 /* ", 1) End. Tactic "u" print(" */\'',
            PROVEN.replace("{{ tactic }}", 'loop("{{ invariant }}", 1)'),
        ),
        ("vars: {step: '1;}*]true End. End. /*'}", COUNTER + "// */"),
    ],
)
def test_text_from_the_manifest_cannot_add_or_close_a_block(keys, template):
    assert fault_of(f"{{extends: up, {keys}}}", template).startswith("models/manifest.yaml:12: ")


def test_a_var_that_only_selects_a_branch_may_be_any_word():
    template = COUNTER.replace("x = 0", "x = {{ 0 if kind == 'Lemma' else 1 }}")
    assert fault_of("{extends: up, vars: {kind: Lemma}}", template) is None


def test_a_template_may_ask_for_whole_blocks_and_titles_may_have_odd_words():
    template = "/* {{ title }} */" + COUNTER.removesuffix("End.\n") + "{{ proof }}\nEnd.\n"
    keys = """title: 'The "End." Problem', vars: {proof: 'Tactic "t" auto End.'}"""
    assert fault_of(f"{{extends: up, {keys}}}", template) is None


@pytest.mark.parametrize(
    "sign",
    [
        "manifest.yaml",
        "a/b/manifest.yml",
        "models/pump.yaml",
        "templates/p.j2",
        "a/old.kya",
        "m.kyx",
    ],
)
def test_signs_of_a_project(sign):
    write(sign, "")
    done = kyx("model1")
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith(f"error: {sign}: ")


def test_a_misnamed_manifest_is_not_passed_over_for_one_further_up():
    project()
    write("inner/models/manifest.yml", COUNTERS)
    write("inner/templates/x", "")
    assert kyx(cwd="inner/templates").returncode == 2


def test_the_case_study_is_announced():
    write(".venv/lib/models/manifest.yaml", "")
    done = kyx("model1", "--json", "out.json")
    assert done.returncode == 0
    assert "bundled case study" in done.stderr
    assert "bundled case study" in done.stdout
    assert json.loads(Path("out.json").read_text())["bundled"] is True
    project()
    assert json.loads(kyx("--json", "-").stdout)["bundled"] is False
