"""The manifest's keys. The JSON Schema for editors is generated from these classes."""

import json
import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, WithJsonSchema
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from kyx_driver.base.diagnostics import did_you_mean
from kyx_driver.base.yaml_schema import Exact, Schema
from kyx_driver.project.manifest.finding_kinds import FindingKind
from kyx_driver.proving.jobs import MAX_TIMEOUT
from kyx_driver.proving.verdicts import EXPECTABLE, Verdict

SCHEMA = Path(__file__).with_name("manifest.schema.json")
MANIFEST_VERSION = 1


def _one_of(*choices: str) -> BeforeValidator:
    """Returns the check that a word is one of the choices, in any case of letters."""
    spellings = (re.sub("[a-z]", lambda c: f"[{c[0]}{c[0].upper()}]", each) for each in choices)
    pattern = rf"^\s*({'|'.join(spellings)})\s*$"

    def check(value: Any) -> str:
        word = str(value).strip().lower()
        if not re.search(pattern, word):
            advice = did_you_mean(word, choices)
            raise ValueError(f"`{value}` is not one of {', '.join(choices)}{advice}")
        return word

    # An editor offers the words of the `enum`.
    accepted = {"anyOf": [{"enum": list(choices)}, {"type": "string", "pattern": pattern}]}
    return BeforeValidator(check, json_schema_input_type=Annotated[str, WithJsonSchema(accepted)])


def _one_or_more(item: Any, least: int | None = None) -> BeforeValidator:
    """Returns the conversion that lets a single item stand for a list of it."""
    return BeforeValidator(
        lambda value: [value] if isinstance(value, str) else value,
        json_schema_input_type=Annotated[list[item], Field(min_length=least)] | item,
    )


ExpectedVerdict = Annotated[Verdict, _one_of(*EXPECTABLE)]
Finding = Annotated[FindingKind, _one_of(*FindingKind)]
Findings = Annotated[list[Finding], _one_or_more(Finding)]
Names = Annotated[list[str], _one_or_more(str)]
SomeNames = Annotated[list[str], Field(min_length=1), _one_or_more(str, least=1)]
Panels = list[SomeNames]
Title = Annotated[
    str,
    BeforeValidator(lambda text: "" if text is None else text, json_schema_input_type=str | None),
]
Version = Annotated[int, WithJsonSchema({"enum": [MANIFEST_VERSION, str(MANIFEST_VERSION)]})]


class WitnessKeys(Schema):
    """A run that breaks a variant's claim."""

    start: dict[str, Exact] = Field(
        default={}, description="A value for each parameter and variable."
    )
    run: list[dict[str, Exact]] = Field(
        default=[], description="Each `:= *` and `duration`, in turn."
    )


class RoleKeys(Schema):
    """The names of the programs that are the environment, the controller and the plant."""

    env: str = "env"
    ctrl: str = "ctrl"
    plant: str = "plant"


class VariantKeys(Schema):
    """What the manifest says of one variant."""

    title: Title = Field(default="", description="One line on what the variant is.")
    extends: str = Field(default="", description="A variant whose keys this one starts from.")
    template: str = Field(default="", description="A Jinja template under templates/.")
    archive: str = Field(default="", description="A .kyx or .kya file, from the project root.")
    entry: str | None = Field(default=None, description="Which entry, if the archive has several.")
    vars: dict[str, Any] = Field(default={}, description="The template's inputs.")
    matrix: dict[str, list[Any]] = Field(
        default={}, description="One variant per combination of vars."
    )
    invariant: str | None = Field(
        default=None, description="The loop invariant, or `auto` to search."
    )
    tactic: str | None = Field(
        default=None, description="A tactic, or a .kyt file, in place of the usual one."
    )
    expect: ExpectedVerdict = Field(
        default=Verdict.PROVED, description="The verdict that counts as passing."
    )
    witness: WitnessKeys | None = Field(default=None, description="A run that breaks the claim.")
    timeout: float | None = Field(
        default=None, gt=0, le=MAX_TIMEOUT, description="Seconds per proof."
    )
    tags: Names = Field(default=[], description="Labels to select by with --tag.")
    findings: Findings = Field(default=[], description="What the audit is expected to find.")
    roles: RoleKeys = Field(default=RoleKeys(), description="The programs that play each role.")


class Quantity(Schema):
    """The name and the unit under which plots show a variable."""

    name: str
    unit: str = ""


class AssumptionKeys(Schema):
    """An assumption of a variant that stands for a requirement."""

    variant: str
    formula: str = Field(description="One or more of its assumptions, joined by `&`.")


class RequirementKeys(Schema):
    """A requirement, with the variants that establish or assume it."""

    text: str
    variants: Names = Field(default=[], description="The variants whose proofs establish it.")
    assumptions: list[AssumptionKeys] = Field(
        default=[], description="Where a model takes it as given."
    )


class FigureKeys(Schema):
    """A figure that `kyx-run figures` and the report draw."""

    kind: Literal["regions", "run", "counterexample", "intervention", "paths"]
    title: Title = ""
    variants: SomeNames
    x: str = Field(default="", description="The variable on the horizontal axis.")
    y: str = Field(default="", description="The variable on the vertical axis.")
    y_name: str = Field(default="", description="What to call it there, in place of its own name.")
    ranges: dict[str, tuple[Exact, Exact]] = Field(
        default={}, description="From and to, for x and y."
    )
    values: dict[str, Exact] = Field(default={}, description="All other variables.")
    panels: Panels = Field(default=[], description="The variables to plot together over time.")
    bodies: dict[str, tuple[str, str]] = Field(
        default={}, description="What moves in a figure of paths, each with terms for x and y."
    )
    moments: list[Exact] = Field(default=[], description="The times at which to show the bodies.")


class ManifestKeys(Schema):
    """A project's variants, requirements and figures."""

    version: Version = MANIFEST_VERSION
    title: Title = Field(default="", description="The heading of the report.")
    defaults: VariantKeys = Field(
        default=VariantKeys(), description="Keys that all variants start from."
    )
    variants: dict[str, VariantKeys | None] = Field(min_length=1)
    quantities: dict[str, Quantity] = Field(default={}, description="Names and units for plots.")
    requirements: dict[str, RequirementKeys] = {}
    compare: Names = Field(default=[], description="The controllers that the report compares.")
    figures: dict[str, FigureKeys] = {}


class _ForYaml(GenerateJsonSchema):
    """The loader reads each scalar as text, whereas an editor takes `2024` for a number."""

    def str_schema(self, schema: core_schema.StringSchema) -> JsonSchemaValue:
        return super().str_schema(schema) | {"type": ["string", "number", "boolean"]}

    def float_schema(self, schema: core_schema.FloatSchema) -> JsonSchemaValue:
        quoted = {"type": ["number", "string"], "pattern": r"^\s*\+?[0-9_.]+([eE][-+]?[0-9]+)?\s*$"}
        return super().float_schema(schema) | quoted


def json_schema() -> str:
    """Returns the text of manifest.schema.json, by which editors check a manifest."""
    schema = {"$schema": _ForYaml.schema_dialect}
    schema |= ManifestKeys.model_json_schema(schema_generator=_ForYaml)
    return json.dumps(schema | {"title": "kyx-driver manifest"}, indent=2) + "\n"
