from unicodedata import normalize

import pytest

from tests.support import COUNTER, COUNTERS, edit, entry, kyx, project, rendered, verdicts, write


def with_step(step, template=COUNTER):
    project(COUNTERS.replace("{step: 1}", f"{{step: {step}}}"), template)
    return rendered("up")["up"]


@pytest.mark.parametrize(
    ("written", "printed"),
    [
        ("0.1", "0.1"),
        ("1e-7", "(1/10000000)"),
        ("-3", "(-3)"),
        ("5/16", "0.3125"),
        ("1/3", "(1/3)"),
        (".5", "0.5"),
        ("010", "10"),
        ("2.5E3", "2500"),
        ("0.30000000000000004", "((7*10^15+500000000000001)/(25*10^15+0))"),
    ],
)
def test_numbers_arrive_exactly(written, printed):
    assert f"x + {printed};" in with_step(written).text


def test_arithmetic_in_templates_is_exact():
    template = COUNTER.replace("{{ step }}", '{{ "2*" ~ (step*3 - 1) }} + {{ step/3 }}')
    assert "x + 2*(-0.7) + (1/30);" in with_step("0.1", template).text


@pytest.mark.parametrize(
    ("old", "new", "place", "cause"),
    [
        (
            "{{ step }}",
            "{{ stepp }}",
            "counter.kyx.j2:4",
            "`stepp` is not set; did you mean `step`",
        ),
        ("[{x := x", "[{{x := 1;} x := x", "counter.kyx.j2:4", "`{{` is taken for Jinja's"),
        ("x = 0", "x<-1", "counter.kyx.j2:4", "x < -1"),
        ("Real x;", "Real x, a_min;", "counter.kyx.j2:2", "write `aMin`"),
        ("x >= 0\n", "y >= 0\n", "counter.kyx.j2:4", "`y` is not declared"),
        ("{{ step }}", "{{ ''.__class__.__mro__ }}", "counter.kyx.j2:4", "cannot run code"),
        ("{{ step }}", "{{ cycler.__init__.__globals__ }}", "counter.kyx.j2:4", "cannot run code"),
        ("{{ step }}", "{% include '../../secret' %}", "counter.kyx.j2:4", "outside the project"),
        ("{{ step }}", "{% include 'link' %}", "counter.kyx.j2:4", "outside the project"),
        ("{{ step }}", "{% include 'counter.kyx.j2' %}", "counter.kyx.j2:", "recursion"),
        ("{{ step }}", "{{ 'x' * 10**10 }}", "counter.kyx.j2:4", "limit"),
        ("{{ step }}", "{{ 9**(9**9) }}", "counter.kyx.j2:4", "limit"),
        ("{{ step }}", "{{ [1] }}", "counter.kyx.j2:4", "a list cannot be printed"),
        (
            "{{ step }}",
            "{% for a in range(99999) %}{% for b in range(99999) %}{% endfor %}{% endfor %}",
            "counter.kyx.j2:4",
            "limit",
        ),
    ],
)
def test_mistakes_in_a_template(old, new, place, cause, tmp_path, tmp_path_factory):
    secret = write(tmp_path_factory.mktemp("elsewhere") / "secret", "1")
    project()
    (tmp_path / "templates" / "link").symlink_to(secret)
    fault = str(with_step(1, COUNTER.replace(old, new)).job.fault)
    assert fault.startswith(f"templates/{place}")
    assert cause in fault


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("{step: 1}", "{step: a_min}", 7, "write `aMin`"),
        ("{step: 1}", "{step: [x + 1]}", 7, "a list cannot be printed"),
        ("{step: 1}", "{step: }", 7, "an empty value"),
        ("invariant: x >= 0", "invariant: x<-1", 4, "x < -1"),
        ("invariant: x >= 0", "invariant: y >= 0", 4, "`y` is not declared"),
        ("counter.kyx.j2", "countr.kyx.j2", 3, "did you mean `counter.kyx.j2`"),
        ("tags: [good]", "archive: nowhere.kyx", 8, "no such archive"),
    ],
)
def test_mistakes_that_come_from_the_manifest(old, new, line, cause):
    project(COUNTERS.replace(old, new))
    fault = str(rendered("up")["up"].job.fault)
    assert fault.startswith(f"models/manifest.yaml:{line}: ")
    assert cause in fault


def test_a_mistake_is_traced_through_macros(case_study):
    edit("templates/macros/plant.j2", "tau := 0;", "tau := 0e1;")
    assert str(rendered("model1")["model1"].job.fault).startswith("templates/macros/plant.j2:9: ")


def test_a_witness_becomes_a_second_entry_only_if_it_breaks_the_claim():
    project(COUNTERS + "    witness: {start: {x: 0}}\n")
    assert "x = 0\n  -> !(" in rendered("down")["down"].text
    edit("models/manifest.yaml", "{x: 0}", "{x: 1}")
    notices = []
    assert "refutation" not in rendered("down", notify=notices.append)["down"].text
    assert "manifest.yaml:12: the witness of `down` is refused: `x = 0` does not hold" in notices[0]


def test_one_bad_archive_does_not_stop_the_others():
    write("a/broken.kyx", entry("x >"))
    write("a/two.kyx", entry("x > 0", name="no") + entry("x = x", name="yes"))
    archives = "  broken: {archive: a/broken.kyx}\n  yes: {archive: a/two.kyx, entry: yes}\n"
    project(COUNTERS + archives)
    assert verdicts() == {"up": "proved", "down": "refuted", "broken": "error", "yes": "proved"}
    assert kyx().returncode == 1
    assert kyx("render").stderr.startswith("a/broken.kyx:3:")
    edit("models/manifest.yaml", "{step: 1}", "{step: 1 +}")
    assert verdicts("up", "down") == {"up": "error", "down": "refuted"}
    assert kyx().returncode == 2


@pytest.mark.parametrize(
    ("code", "form"), [("utf-8-sig", "NFD"), ("utf-16", "NFC"), ("cp1252", "NFC")]
)
def test_the_archive_is_the_same_however_its_sources_were_saved(code, form):
    manifest, template = COUNTERS + "    title: Größe\n", "/* {{ title }} à */\n" + COUNTER
    project(manifest, template)
    clean = rendered("down")["down"].text
    saved = (normalize(form, text).replace("\n", "\r\n") for text in (manifest, template))
    project(*(text.encode(code) for text in saved))
    assert rendered("down")["down"].text == clean
    assert clean.isascii()
