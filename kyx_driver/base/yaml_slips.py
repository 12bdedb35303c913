"""The usual slips in YAML, and what to write in their place."""

import re

import yaml

from kyx_driver.dl.parsing.slips.advice import HOPELESS, Advice, Slip, advice, rewriting

LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
QUOTE_IT = "if this is a formula, put it in single quotes"
_LINE = r"(?m)^ *"
_KEY = r"[\w.-]+"
_NEXT_LINE = r"(?:\s*[^\n]*)"  # YAML often stumbles only there
_UNQUOTED = rf"(?P<it>({_KEY}): +((?!\{{ *{_KEY}: )[^\s'\"](?:(?! #)[^\n])*))"


def _quoted(found: re.Match[str]) -> str:
    value = found[3].strip().replace("'", "''")
    return f"{found[2]}: '{value}'"


_SLIPS = (
    Slip("a comment in YAML starts with `#`", rf"{_LINE}(?P<it>//|%)[^\n]*{_NEXT_LINE}", "#"),
    Slip(
        "a key is followed by a colon and a space",
        rf"{_LINE}(?P<it>({_KEY})(?: *= *|:)([^\s=]+))[^\n]*{_NEXT_LINE}",
        r"\2: \3",
    ),
    Slip("a key is followed by a colon", rf"{_LINE}(?P<it>{_KEY}) *\n{_NEXT_LINE}", r"\g<it>:"),
    Slip("a list ends with `]`", rf": +(?P<it>\[[\w, .-]*)\n{_NEXT_LINE}", r"\g<it>]"),
    Slip("a mapping ends with `}`", rf": +(?P<it>\{{ *{_KEY}: [^\n]*)\n{_NEXT_LINE}", r"\g<it>}"),
    Slip(
        "a `'` inside single quotes is written twice",
        rf"{_LINE}(?P<it>({_KEY}): +'([^\n]*'[^\n]*)') *$",
        _quoted,
    ),
    Slip(
        f"YAML gives a sign here a meaning of its own; {QUOTE_IT}",
        rf"{_LINE}(?=[^\n]*: +[\[{{!&*|>@%]|[^\n]*: [^\n]*: ){_UNQUOTED}",
        _quoted,
    ),
)


def slip_in(text: str, error: yaml.MarkedYAMLError) -> Advice | None:
    """Returns what to write in place of the slip that caused a syntax error, if it is known."""
    if (offset := _offset(text, error)) == HOPELESS:
        return None
    return advice(text, offset, _SLIPS, _failure) or _indentation(text, offset)


def quote_it(line: str) -> str:
    """Returns the advice to quote a formula, with the line's own where it has just one."""
    found = re.match(rf" *{_UNQUOTED}", line)
    return QUOTE_IT + (rewriting(found["it"], _quoted(found)) if found else "")


def _indentation(text: str, offset: int) -> Advice | None:
    """Returns the advice for a line that would be read if it stood under a key above it."""
    start = text.rfind("\n", 0, offset) + 1
    rest, levels = text[start:].lstrip(" "), dict[int, str]()
    own = len(text) - start - len(rest)
    for above in re.finditer(r"(?m)^( *)([^\s#][^:\n]{0,40})", text[:start]):
        depth = len(above[1])
        levels = {each: key for each, key in levels.items() if each < depth} | {depth: above[2]}
    if own in levels:
        return None
    ways = []
    for depth in sorted(levels, key=lambda each: (abs(each - own), -each))[:2]:
        failure = _failure(mended := text[:start] + " " * depth + rest)
        if failure is None or "\n" in mended[start : max(failure, 0)]:
            ways.append(f"by {depth} to stand beside `{levels[depth].strip()}`")
    if not ways:
        return None
    why = f"this line's indentation of {own} spaces matches no key above it"
    return Advice(f"{why}: indent it {', or '.join(ways)}", start)


def _failure(text: str) -> int | None:
    try:
        for _ in yaml.parse(text, Loader=LOADER):
            pass
    except yaml.MarkedYAMLError as error:
        return _offset(text, error)
    except yaml.YAMLError:
        return HOPELESS
    return None


def _offset(text: str, error: yaml.MarkedYAMLError) -> int:
    if (mark := error.problem_mark) is None:
        return HOPELESS
    return min(
        sum(len(line) + 1 for line in text.split("\n")[: mark.line]) + mark.column, len(text)
    )
