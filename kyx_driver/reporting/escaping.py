"""Keeps users' text from acting as anything but text."""

import re

# Control codes, direction overrides, and what XML forbids.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def one_line(text: str) -> str:
    return _UNSAFE.sub(lambda found: found[0].encode("unicode_escape").decode("ascii"), text)


def lines(text: str) -> str:
    return "\n".join(one_line(line.expandtabs(4)) for line in text.split("\n"))


def markdown(text: str) -> str:
    return re.sub(r"[^\w ,-]|_", lambda found: f"&#{ord(found[0])};", one_line(text))


def csv_cell(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    text = one_line(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def assignments(values: dict[str, str]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in values.items())
