"""The error and the warning that users may catch or filter."""


class InputError(ValueError):
    """Input that would give wrong heights. The message names the file or channel, and the cause."""


class CthaWarning(UserWarning):
    """Input was filled in or replaced, so heights are less certain."""
