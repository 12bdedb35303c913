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


class SlipError(ArchiveError):
    """A syntax error with a known cause, whose message says what to write."""


class UndeclaredError(ArchiveError):
    """A name is used that has no declaration."""


class HiddenVariableError(ArchiveError):
    """A definition reads a variable that it does not take, where that variable is bound."""

    def __init__(self, definition: str, variable: str, line: int, column: int) -> None:
        message = f"`{definition}` uses `{variable}`, so it must take it as an argument"
        super().__init__(message, line, column)
        self.args = (definition, variable, line, column)
        self.definition = definition


class UnsupportedError(Exception):
    """A valid construct that we do not handle. The message names it."""
