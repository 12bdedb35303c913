"""Why an analysis of a control loop gives no answer."""


class NotApplicableError(Exception):
    """The model lacks what the analysis is about."""


class UndecidedError(Exception):
    """The analysis applies, and could not be settled."""
