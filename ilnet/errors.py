"""The error and the warning that ilnet addresses to its user."""

import math
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Real


class InputError(ValueError):
    """A mistake in a name, file or option. The message says where it is and how to mend it."""


class NoMatchError(InputError):
    """The data have no row of the gas or liquid that was asked for."""


class NoSourcesError(InputError):
    """A model cannot say which sources it was trained on."""


class InputWarning(UserWarning):
    """Something to know about an input that was used all the same, such as a row left out."""


_wording: ContextVar[Callable[[str], str]] = ContextVar("wording", default=str)


def warn(message: str) -> None:
    """Issue an `InputWarning`; the command line prints it on standard error."""
    warnings.warn(_wording.get()(message), InputWarning, stacklevel=3)


@contextmanager
def reworded(wording: Callable[[str], str]) -> Iterator[None]:
    """Pass the message of each warning or `InputError` from the block through `wording`."""
    token = _wording.set(wording)
    try:
        yield
    except InputError as error:
        error.args = (wording(str(error)),)
        raise
    finally:
        _wording.reset(token)


def require_one_of(key: str, value: object, choices: Collection[object]) -> None:
    if value not in choices:
        raise InputError(f"{key}={value} is not one of {', '.join(map(str, choices))}")


def require_between(key: str, value: float, low: float, high: float = math.inf) -> None:
    if not (isinstance(value, Real) and low <= value <= high and math.isfinite(value)):
        allowed = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{key}={value} must be {allowed}")
