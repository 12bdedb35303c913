"""Checks a document against a schema, and words the first mistake with its line."""

from fractions import Fraction
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationError, WithJsonSchema
from pydantic_core import ErrorDetails

from kyx_driver.base.diagnostics import KyxError, did_you_mean
from kyx_driver.base.exact_numbers import NUMBER, parse_number
from kyx_driver.base.yaml_document import Document
from kyx_driver.base.yaml_slips import QUOTE_IT

M = TypeVar("M", bound=BaseModel)


class Schema(BaseModel):
    """The keys that a part of a YAML file may have. Any other key is a mistake."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


def _exact(value: Any) -> Fraction:
    number = parse_number(value) if isinstance(value, str) else None
    if number is None:
        raise ValueError(f"expected a number such as 2, 0.5 or 5/16, found `{value}`")
    return number


_WRITTEN = NUMBER.pattern.replace("[-+]", "[-+\N{MINUS SIGN}]")
Exact = Annotated[
    Fraction,
    PlainValidator(_exact),
    WithJsonSchema({"type": ["number", "string"], "pattern": rf"^\s*{_WRITTEN}\s*$"}),
]


def validate(document: Document, schema: type[M], version: int) -> M:
    """`version` is the newest format that we read. A file without one is of version 1."""
    if not isinstance(document.data, dict):
        raise document.place().error("expected keys such as `version: 1` here")
    stated = document.data.get("version", "1")
    if stated not in [str(number) for number in range(1, version + 1)]:
        message = f"version {stated} is not one that this kyx-driver reads (up to {version})"
        raise document.place("version").error(message)
    try:
        return schema.model_validate(document.data)
    except ValidationError as error:
        errors = sorted(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        raise _worded(document, schema, errors[0]) from None


def _worded(document: Document, schema: type[BaseModel], error: ErrorDetails) -> KyxError:
    key, found = error["loc"], error["input"]
    name = next((part for part in reversed(key) if isinstance(part, str)), "")
    if error["type"] == "extra_forbidden":
        message = f"unknown key `{name}`{did_you_mean(name, _keys_at(schema, key[:-1]))}"
    elif error["type"] == "missing":
        message = f"`{name}` is missing"
    elif found is None:
        message = f"`{name}` has no value"
    elif error["type"] == "string_type":
        kind = "list" if isinstance(found, list) else "mapping"
        message = f"`{name}` must be text, but YAML took it for a {kind}; {QUOTE_IT}"
    elif error["type"] in ("model_type", "dict_type"):
        message = f"`{name}` must be a mapping of keys to values"
    else:
        message = f"`{name}`: {error['msg'].removeprefix('Value error, ')}"
    return document.place(*key).error(message)


def _keys_at(schema: type[BaseModel], key: tuple[str | int, ...]) -> list[str]:
    for part in key:
        field = schema.model_fields.get(str(part))
        schema = (field and _model_in(field.annotation)) or schema
    return list(schema.model_fields)


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)
