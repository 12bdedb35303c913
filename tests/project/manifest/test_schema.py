"""An editor that checks a manifest by the JSON Schema agrees with the loader."""

import json
from functools import reduce
from typing import get_args, get_origin

import jsonschema
import pytest
import yaml
from pydantic import BaseModel

from kyx_driver.base.diagnostics import KyxError
from kyx_driver.base.yaml_document import read_document
from kyx_driver.base.yaml_schema import validate
from kyx_driver.project.manifest.schema import MANIFEST_VERSION, SCHEMA, ManifestKeys, json_schema
from tests.support import ROOT, write

SHIPPED = json.loads(SCHEMA.read_text())
EDITOR = jsonschema.validators.validator_for(SHIPPED, default=None)
SCALARS = ["null", "a", "''", "1", "'1'", "2.5", "' 2.5 '", "-3", "5/16", "1e2", "\N{MINUS SIGN}2"]
SCALARS += ["true", "proved", "' Refuted'", "timeout", "dead-branch", "Dead-Branch", "run"]
VALUES = [*SCALARS, "[]", "[null]", "[a]", "[1, 2]", "[Vacuous, blocked]", "[[a]]", "{}", "{a: 1}"]
REQUIRED = {
    "variants": "{a: }",
    "kind": "run",
    "name": "a",
    "text": "a",
    "variant": "a",
    "formula": "a",
}


def places(kind, around=()):
    """Yields each place for a value, as the texts around it, from the outermost to the nearest."""
    yield around
    if get_origin(kind) is dict:
        yield from places(get_args(kind)[1], (*around, "{a: @}"))
    elif get_origin(kind) is list:
        yield from places(get_args(kind)[0], (*around, "[@]"))
    elif get_origin(kind) is tuple:
        yield from places(get_args(kind)[0], (*around, "[1, @]"))
    elif get_origin(kind):
        for each in get_args(kind):
            yield from places(each, around)
    elif isinstance(kind, type) and issubclass(kind, BaseModel):
        needed = {key: REQUIRED[key] for key, it in kind.model_fields.items() if it.is_required()}
        if "kind" in needed:
            needed["variants"] = "a"
        for key, field in [*kind.model_fields.items(), ("unknown", None)]:
            keys = ", ".join(f"{name}: {text}" for name, text in (needed | {key: "@"}).items())
            yield from places(field and field.annotation, (*around, f"{{{keys}}}"))


def loads(text):
    try:
        validate(read_document(write("manifest.yaml", text)), ManifestKeys, MANIFEST_VERSION)
    except KyxError:
        return False
    return True


def test_the_shipped_schema_is_current_and_fits_the_case_study():
    assert SCHEMA.read_text() == json_schema()
    EDITOR.check_schema(SHIPPED)
    EDITOR(SHIPPED).validate(yaml.safe_load((ROOT / "models/manifest.yaml").read_text()))


@pytest.mark.parametrize("section", [key for key in ManifestKeys.model_fields if key != "defaults"])
def test_each_value_in_each_place_is_taken_by_both_or_by_neither(section):
    editor, taken, disputed = EDITOR(SHIPPED), 0, []
    for around in dict.fromkeys(places(ManifestKeys)):
        if not around or f"{section}: @" not in around[0]:
            continue
        frame = reduce(lambda outer, inner: outer.replace("@", inner), around)
        for text in (frame.replace("@", value) for value in VALUES):
            is_loaded = loads(text)
            taken += is_loaded
            if editor.is_valid(yaml.safe_load(text)) != is_loaded:
                disputed.append((text, is_loaded))
    assert taken and disputed == []
