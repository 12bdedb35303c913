"""The manifest's keys. The JSON Schema for editors is generated from these classes."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, WithJsonSchema

from kyx_driver.base.diagnostics import did_you_mean
from kyx_driver.base.yaml_schema import Exact, Schema
from kyx_driver.project.manifest.finding_kinds import FindingKind
from kyx_driver.proving.jobs import MAX_TIMEOUT
from kyx_driver.proving.verdicts import EXPECTABLE, Verdict

SCHEMA = Path(__file__).with_name("manifest.schema.json")
MANIFEST_VERSION = 1


def _one_of(*choices: str) -> BeforeValidator:
    def check(value: Any) -> str:
        word = str(value).strip().lower()
        if word not in choices:
            advice = did_you_mean(word, choices)
            raise ValueError(f"`{value}` is not one of {', '.join(choices)}{advice}")
        return word

    return BeforeValidator(check)


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


ExpectedVerdict = Annotated[
    Verdict, _one_of(*EXPECTABLE), WithJsonSchema({"enum": list(EXPECTABLE)})
]
Names = Annotated[list[str], BeforeValidator(_listed, json_schema_input_type=list[str] | str)]
Title = Annotated[str, BeforeValidator(lambda text: "" if text is None else text)]
TermText = Annotated[str, WithJsonSchema({"type": ["string", "number"]})]
Panels = list[Annotated[Names, Field(min_length=1)]]
Findings = Annotated[list[Annotated[FindingKind, _one_of(*FindingKind)]], BeforeValidator(_listed)]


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
    variants: Names = Field(min_length=1)
    x: str = Field(default="", description="The variable on the horizontal axis.")
    y: str = Field(default="", description="The variable on the vertical axis.")
    y_name: str = Field(default="", description="What to call it there, in place of its own name.")
    ranges: dict[str, tuple[Exact, Exact]] = Field(
        default={}, description="From and to, for x and y."
    )
    values: dict[str, Exact] = Field(default={}, description="All other variables.")
    panels: Panels = Field(default=[], description="The variables to plot together over time.")
    bodies: dict[str, tuple[TermText, TermText]] = Field(
        default={}, description="What moves in a figure of paths, each with terms for x and y."
    )
    moments: list[Exact] = Field(default=[], description="The times at which to show the bodies.")


class ManifestKeys(Schema):
    """A project's variants, requirements and figures."""

    version: int = MANIFEST_VERSION
    title: Title = Field(default="", description="The heading of the report.")
    defaults: VariantKeys = Field(
        default=VariantKeys(), description="Keys that all variants start from."
    )
    variants: dict[str, VariantKeys | None] = Field(min_length=1)
    quantities: dict[str, Quantity] = Field(default={}, description="Names and units for plots.")
    requirements: dict[str, RequirementKeys] = {}
    compare: Names = Field(default=[], description="The controllers that the report compares.")
    figures: dict[str, FigureKeys] = {}


def json_schema() -> str:
    """Returns the text of manifest.schema.json, by which editors check a manifest."""
    schema = {"$schema": "https://json-schema.org/source/2020-12/schema"}
    schema |= ManifestKeys.model_json_schema() | {"title": "kyx-driver manifest"}
    return json.dumps(schema, indent=2) + "\n"
