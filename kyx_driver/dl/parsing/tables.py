"""Where the parser keeps its tables. A process that never parses sets this without loading lark."""

from pathlib import Path

_file: Path | None = None


def keep_tables_in(path: Path) -> None:
    """Names a file for the parse tables, which take longer to build than most files to parse."""
    global _file
    _file = path


def tables_file() -> Path | None:
    """Returns that file, or None if the tables are to be built each time."""
    return _file
