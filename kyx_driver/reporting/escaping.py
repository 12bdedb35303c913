"""Keeps users' text from acting as anything but text."""

import re

# Control codes, direction overrides, and what XML forbids.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def one_line(text: str) -> str:
    """Returns the text on one line, with no character that could steer a terminal."""
    return _UNSAFE.sub(lambda found: found[0].encode("unicode_escape").decode("ascii"), text)


def lines(text: str) -> str:
    """Returns the text with its line ends, and no other character that could steer a terminal."""
    return "\n".join(one_line(line.expandtabs(4)) for line in text.split("\n"))


def markdown(text: str) -> str:
    """Returns the text so that Markdown shows it as it is, also in a table."""
    return re.sub(r"[^\w ,-]|_", lambda found: f"&#{ord(found[0])};", one_line(text))


def csv_cell(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    text = one_line(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def assignments(values: dict[str, str]) -> str:
    """Returns values as `x = 1, y = 2`."""
    return ", ".join(f"{name} = {value}" for name, value in values.items())
