"""The error and the warning that ilnet addresses to its user."""

import warnings


class InputError(ValueError):
    """A mistake in a name, file or option. The message says where it is and how to mend it."""


class InputWarning(UserWarning):
    """Something to know about an input that was used all the same, such as a row left out."""


def warn(message: str) -> None:
    """Issue an `InputWarning`; the command line prints it on standard error."""
    warnings.warn(message, InputWarning, stacklevel=3)
