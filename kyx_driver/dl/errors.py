"""What can go wrong with an archive."""


class ArchiveError(Exception):
    """The text is not a valid archive. Lines and columns count from 1."""

    def __init__(self, message: str, line: int = 1, column: int = 1) -> None:
        super().__init__(message, line, column)
        self.message = message
        self.line = line
        self.column = column

    def __str__(self) -> str:
        return f"{self.line}:{self.column}: {self.message}"

    @classmethod
    def at(cls, text: str, offset: int, message: str) -> "ArchiveError":
        return cls(message, text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset))


class UnsupportedError(Exception):
    """A valid construct that we do not handle. The message names it."""
