"""Scenarios for simulation: models/scenarios/NAME.yaml."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from kyx_driver.base.yaml_document import Document, read_document
from kyx_driver.base.yaml_schema import Exact, Schema, validate
from kyx_driver.project.manifest.load import Manifest
from kyx_driver.project.manifest.schema import Panels, Title

SCENARIO_VERSION = 1
MAX_CYCLES = 100_000


class PolicyKeys(Schema):
    """How a scenario settles one free choice or the duration."""

    value: str | None = None  # a number or a term over the present state
    random: tuple[str, str] | None = None  # uniform between two such terms


def _spelled_out(policy: Any) -> Any:
    if isinstance(policy, dict) and len(policy) != 1:
        raise ValueError("expected a number, a term, or `{random: [low, high]}`")
    return policy if isinstance(policy, dict) else {"value": policy}


Policy = Annotated[PolicyKeys, BeforeValidator(_spelled_out)]


class ScenarioKeys(Schema):
    """The keys of a scenario file."""

    version: int = SCENARIO_VERSION
    variant: str = ""
    title: Title = ""
    start: dict[str, Exact]
    choices: dict[str, Policy] = {}
    duration: Policy | None = None
    branches: Literal["first", "last", "random"] = "first"
    cycles: int = Field(100, ge=0, le=MAX_CYCLES)
    seed: int = 0
    panels: Panels = []


@dataclass(frozen=True)
class Scenario:
    """A validated scenario, with its document for the places of mistakes."""

    document: Document
    keys: ScenarioKeys


def scenario_path(manifest: Manifest, name: str) -> Path:
    """Returns where a project keeps the scenario of this name."""
    return manifest.document.path.parent / "scenarios" / f"{name}.yaml"


def load_scenario(path: Path) -> Scenario:
    """Reads and validates a scenario file."""
    document = read_document(path)
    return Scenario(document, validate(document, ScenarioKeys, SCENARIO_VERSION))
