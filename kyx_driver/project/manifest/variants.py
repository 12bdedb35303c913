"""Resolves `defaults`, `extends` and `matrix` into a flat list of variants."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

from kyx_driver.base.diagnostics import Place, did_you_mean
from kyx_driver.base.exact_numbers import parse_number, printable
from kyx_driver.base.yaml_document import Document, Key, Plain
from kyx_driver.base.yaml_slips import QUOTE_IT
from kyx_driver.project.manifest.schema import ManifestKeys, VariantKeys

MAX_VARIANTS = 10_000
RESERVED_VARS = ("name", "title", "invariant", "auto_invariant", "tactic")
_MAX_NAME_BYTES = 150
_NAME = re.compile(r"\w([\w.=+-]*[\w=+-])?")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_NOT_INHERITED = ("extends", "matrix", "witness")


@dataclass(frozen=True)
class Variant:
    """One model to prove, with all the keys that it sets or inherits."""

    name: str
    family: str  # its name in the manifest, which the members of a matrix share
    keys: VariantKeys
    origins: dict[Key, Place]  # where each key, and each ("vars", name), was written
    # The variant that set each key. It is None for a default, and "" if it came by a YAML alias.
    setters: dict[Key, str | None] = field(default_factory=dict)

    def place(self, *key: str) -> Place:
        """Returns where a key was written, or else where the variant was."""
        return self.origins.get(key, self.origins[()])


def resolve(document: Document, manifest: ManifestKeys) -> dict[str, Variant]:
    """Returns the manifest's variants by name, with one for each combination of a matrix."""
    if misplaced := manifest.defaults.model_fields_set.intersection(_NOT_INHERITED):
        key = min(misplaced)
        raise document.place("defaults", key).error(f"`{key}` cannot be a default")
    base = _overlaid(Variant("", "", VariantKeys(), {}), manifest.defaults, document, ("defaults",))
    resolved: dict[str, Variant] = {}
    for name in manifest.variants:
        for link in reversed(_unresolved_ancestry(name, document, manifest, resolved)):
            own = manifest.variants[link] or VariantKeys()
            parent = resolved[own.extends] if own.extends else base
            resolved[link] = _overlaid(parent, own, document, ("variants", link))
    variants: dict[str, Variant] = {}
    taken: dict[str, str] = {}
    for name in manifest.variants:
        for variant in _members(resolved[name], MAX_VARIANTS - len(variants)):
            _check(variant, taken)
            variants[variant.name] = variant
    return variants


def _unresolved_ancestry(
    name: str, document: Document, manifest: ManifestKeys, resolved: dict[str, Variant]
) -> list[str]:
    chain: dict[str, None] = {}
    while name not in resolved:
        chain[name] = None
        parent = (manifest.variants[name] or VariantKeys()).extends
        if not parent:
            break
        place = document.place("variants", name, "extends")
        if parent not in manifest.variants:
            raise place.error(
                f"unknown variant `{parent}`{did_you_mean(parent, manifest.variants)}"
            )
        if parent in chain:
            cycle = [*list(chain)[list(chain).index(parent) :], parent]
            raise place.error(f"`extends` forms a cycle: {' -> '.join(cycle)}")
        name = parent
    return list(chain)


def _overlaid(parent: Variant, own: VariantKeys, document: Document, at: Key) -> Variant:
    given = own.model_fields_set
    if own.template and own.archive:
        raise document.place(*at, "archive").error("give `template` or `archive`, not both")
    changes = {key: getattr(own, key) for key in (*given, *_NOT_INHERITED)}
    if own.template:
        changes["archive"] = ""
    if own.archive:  # a hand-written archive brings its own proof
        changes = {"invariant": None, "tactic": None} | changes | {"template": ""}
    origins = parent.origins | {(): document.place(*at)}
    origins |= {(key,): document.place(*at, key) for key in given}

    def setter(*key: str) -> str | None:
        return None if len(at) == 1 else str(at[-1]) if (*at, *key) in document.lines else ""

    setters = parent.setters | {(key,): setter(key) for key in given}
    for key, names in (("vars", own.vars), ("matrix", own.matrix)):
        for name in names:
            place = origins["vars", name] = document.place(*at, key, name)
            setters["vars", name] = setter(key, name)
            if not name.isidentifier():
                raise place.error(f"`{name}` cannot be a template variable; {QUOTE_IT}")
            if name in RESERVED_VARS:
                raise place.error(f"`{name}` is set by kyx-run and cannot be one of `{key}`")
    changes["vars"] = parent.keys.vars | {name: _typed(value) for name, value in own.vars.items()}
    keys = parent.keys.model_copy(update=changes)
    return Variant(str(at[-1]), str(at[-1]), keys, origins, setters)


def _typed(value: Any) -> Any:
    if isinstance(value, list):
        return [_typed(item) for item in value]
    if isinstance(value, dict):
        return {key: _typed(item) for key, item in value.items()}
    if not isinstance(value, Plain):
        return value
    if value.lower() in ("true", "false"):
        return value.lower() == "true"
    number = parse_number(value)
    return str(value) if number is None else printable(number)


def _members(variant: Variant, room: int) -> Iterator[Variant]:
    matrix = variant.keys.matrix
    size = math.prod(map(len, matrix.values()))
    if size == 0:
        raise variant.place("matrix").error("each list in `matrix` needs at least one value")
    if size > room:
        raise variant.place("matrix").error(f"past the limit of {MAX_VARIANTS:,} variants")
    for combination in product(*map(enumerate, matrix.values())):
        name, values = variant.name, dict(variant.keys.vars)
        for key, (index, value) in zip(matrix, combination, strict=True):
            simple = isinstance(value, str) and re.fullmatch(r"[\w.+-]{0,23}\w", value)
            name += f"-{key}={value}" if simple else f"-{key}.{index + 1}"
            values[key] = _typed(value)
        yield replace(variant, name=name, keys=variant.keys.model_copy(update={"vars": values}))


def is_file_name(name: str) -> bool:
    """Says whether a name can be a file's on every system, and is no archive's."""
    fits = _NAME.fullmatch(name) and len(name.encode()) <= _MAX_NAME_BYTES
    return bool(fits) and not _WINDOWS_DEVICE.fullmatch(name) and not name.lower().endswith(".kyx")


def _check(variant: Variant, taken: dict[str, str]) -> None:
    name, place = variant.name, variant.place()
    if not is_file_name(name):
        raise place.error(
            f"the name `{name}` cannot be a file name inside proofs/: "
            f"use up to {_MAX_NAME_BYTES} letters, digits, `-`, `_` and `.`"
        )
    if other := taken.get(name.casefold()):
        clash = "is used twice" if other == name else f"differs from `{other}` only in case"
        raise place.error(f"the name `{name}` {clash}, so both would be one file")
    taken[name.casefold()] = name
    if not (variant.keys.template or variant.keys.archive):
        raise place.error(f"`{name}` needs a `template` or an `archive`")
