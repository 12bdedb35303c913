"""Renders templates in a sandbox, where they cannot run code, leave the project or run away."""

import re
import sys
import traceback
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
from jinja2.bccache import Bucket
from jinja2.environment import TemplateModule
from jinja2.runtime import Context, Macro
from jinja2.sandbox import ImmutableSandboxedEnvironment
from jinja2.utils import missing

from kyx_driver.base.diagnostics import KyxError, Place, did_you_mean
from kyx_driver.base.exact_numbers import printable
from kyx_driver.base.files import MAX_FILE_BYTES, read_text
from kyx_driver.base.yaml_slips import QUOTE_IT
from kyx_driver.project.manifest.variants import Variant

MAX_STEPS = 1_000_000  # loop rounds over range(), and calls
_MAX_FRAMES = 2000
_BRACES = "KeYmaera X's `{{` is taken for Jinja's: write `{ {` with a space"


class _Loader(jinja2.BaseLoader):
    def __init__(self, root: Path) -> None:
        self.sources: dict[Path, str] = {}
        self._root = root

    def get_source(
        self, _: jinja2.Environment, template: str
    ) -> tuple[str, str, Callable[[], bool]]:
        path = self._root / "templates" / template.replace("\\", "/")
        if not path.resolve().is_relative_to(self._root.resolve()):
            raise jinja2.TemplateError(f"`{template}` is outside the project")
        if not path.is_file():
            names = (
                p.relative_to(self._root / "templates") for p in self._root.glob("templates/**/*")
            )
            advice = did_you_mean(template, (name.as_posix() for name in names))
            raise jinja2.TemplateNotFound(
                template, f"no template `{template}` under templates/{advice}"
            )
        self.sources[path] = read_text(path)
        return self.sources[path], str(path), lambda: True


class _Compiled(jinja2.BytecodeCache):
    """Holds compiled templates for the next round of a watch. Jinja drops changed ones."""

    _code: dict[str, bytes] = {}

    def load_bytecode(self, bucket: Bucket) -> None:
        bucket.bytecode_from_string(self._code.get(bucket.key, b""))

    def dump_bytecode(self, bucket: Bucket) -> None:
        self._code[bucket.key] = bucket.bytecode_to_string()


class _WatchedContext(Context):
    """Notes which of the manifest's values a template looks up, and which names it asks for."""

    def resolve_or_missing(self, key: str) -> Any:
        value = super().resolve_or_missing(key)
        sandbox = self.environment
        assert isinstance(sandbox, _Sandbox)
        if key not in self.vars and (value is missing or value is sandbox.given.get(key, missing)):
            sandbox.lookups[key] = sandbox.lookups.get(key, False) or value is not missing
        return value


class _Sandbox(ImmutableSandboxedEnvironment):
    context_class = _WatchedContext
    given: Mapping[str, Any] = {}
    lookups: dict[str, bool] = {}
    intercepted_binops = frozenset(["+", "-", "*", "/", "**"])
    steps = 0

    def get_template(self, *args: Any, **kwargs: Any) -> jinja2.Template:
        """Loads a template, but stops an endless recursion of includes early.

        Output passes through every open include, so reaching Python's own limit would take long.
        """
        if _is_stack_deeper_than(_MAX_FRAMES):
            raise jinja2.TemplateError("the recursion of includes has no end")
        return super().get_template(*args, **kwargs)

    def call_binop(self, context: Any, operator: str, left: Any, right: Any) -> Any:
        left, right = printable(left), printable(right)
        if operator == "/":
            return printable(Fraction(left) / right)
        if operator == "**":
            _limit(abs(right) * (left.numerator * left.denominator).bit_length(), 10_000)
            if right.denominator != 1:
                raise jinja2.TemplateError("a power that is not whole has no exact value")
            return printable(Fraction(left) ** right)
        if operator == "*":
            for sequence, times in ((left, right), (right, left)):
                if isinstance(sequence, str | list | tuple) and isinstance(times, int):
                    _limit(len(sequence) * times, MAX_FILE_BYTES)
        return printable(super().call_binop(context, operator, left, right))

    def getitem(self, obj: Any, argument: Any) -> Any:
        """Looks up a key. If a table of choices lacks it, the error lists those that it has."""
        found = super().getitem(obj, argument)
        if isinstance(found, jinja2.Undefined) and isinstance(obj, dict | TemplateModule):
            keys = obj if isinstance(obj, dict) else vars(obj)
            allowed = [k for k in keys if isinstance(obj, dict) or isinstance(keys[k], Macro)]
            error: Any = partial(_NotAllowedError, argument, allowed)
            return self.undefined(exc=error)
        return found

    def call(__self, __context: Any, __obj: Any, *args: Any, **kwargs: Any) -> Any:  # noqa: N805
        result = super().call(__context, __obj, *args, **kwargs)
        __self.steps += len(result) if isinstance(result, range) else 1
        _limit(__self.steps, MAX_STEPS)
        return result


def _is_stack_deeper_than(frames: int) -> bool:
    try:
        sys._getframe(frames)
    except ValueError:
        return False
    return True


class _NotAllowedError(jinja2.UndefinedError):
    def __init__(self, value: Any, allowed: Iterable[Any], *_: object) -> None:
        words = [str(each).lower() if isinstance(each, bool) else str(each) for each in allowed]
        super().__init__(
            f"`{value}` is not one of {', '.join(words)}{did_you_mean(str(value), words)}"
        )
        self.value = value


def _one_of(value: Any, *allowed: Any) -> Any:
    if value not in allowed:
        raise _NotAllowedError(value, allowed)
    return value


def _limit(size: Any, limit: int) -> None:
    if size > limit:
        raise jinja2.TemplateError(f"the template grows past the limit of {limit:,}")


class _UnprintableError(Exception):
    def __init__(self, value: Any) -> None:
        kind = "mapping" if isinstance(value, dict) else "list"
        super().__init__(f"{'an empty value' if value is None else f'a {kind}'} cannot be printed")
        self.value = value


def printed(value: Any) -> Any:
    """Returns a value as a template prints it, and refuses lists, mappings and None."""
    if value is None or isinstance(value, list | dict | tuple):
        raise _UnprintableError(value)
    return str(value).lower() if isinstance(value, bool) else printable(value)


class Templates:
    """Renders a project's templates, and reports their errors at the line or key to mend."""

    def __init__(self, root: Path, **options: Any) -> None:
        self._loader = _Loader(root)
        self._jinja = _Sandbox(
            loader=self._loader,
            bytecode_cache=None if options else _Compiled(),  # options change the code
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            keep_trailing_newline=True,
            **({"finalize": printed} | options),
        )
        self._jinja.filters["one_of"] = _one_of
        del self._jinja.filters["random"], self._jinja.globals["lipsum"]  # not reproducible

    @property
    def lookups(self) -> dict[str, bool]:
        """The names that the last rendering asked for, and whether it got the manifest's value."""
        return self._jinja.lookups

    def render(self, variant: Variant, context: Mapping[str, Any]) -> str:
        self._jinja.steps, self._jinja.given, self._jinja.lookups = 0, context, {}
        parts, size = [], 0
        try:
            for part in self._jinja.get_template(variant.keys.template).generate(context):
                _limit(size := size + len(part), MAX_FILE_BYTES)
                parts.append(part)
        except KyxError:
            raise
        except Exception as error:  # whatever an expression in a template raises
            raise self._worded(error, context, variant) from None
        return "".join(parts)

    def _worded(self, error: Exception, context: Mapping[str, Any], variant: Variant) -> KyxError:
        frames = traceback.extract_tb(error.__traceback__)
        places = [Place(Path(f.filename), f.lineno) for f in frames]
        place = next((p for p in reversed(places) if p.path in self._loader.sources), None)
        message = str(error) or type(error).__name__
        if place is None:
            return variant.place("template").error(message)
        for name, value in variant.keys.vars.items():
            if isinstance(error, _UnprintableError) and error.value is value:
                cause = f"YAML did not take `{name}` for text, and {message} ({place}); {QUOTE_IT}"
                return variant.place("vars", name).error(cause)
            if isinstance(error, _NotAllowedError) and error.value is value:
                return variant.place("vars", name).error(f"in `{name}`, {message} (see {place})")
        if isinstance(error, jinja2.TemplateSyntaxError):
            message = error.message or message
            lines = self._loader.sources[place.path].split("\n")[: place.line]
            if re.search(r"\{\{(?!.*\}\})|\{\{[^}]*(:=|;|'\s*=)", "\n".join(lines[-2:])):
                message += f". {_BRACES}"
            return place.error(message)
        if unset := re.fullmatch(r"'(\w+)' is undefined", message):
            message = f"the template variable `{unset[1]}` is not set"
            message += did_you_mean(unset[1], context)
        elif isinstance(error, jinja2.exceptions.SecurityError):
            message = f"templates cannot run code: {message}"
        return place.error(f"{message} (for `{variant.name}`, {variant.place()})")
