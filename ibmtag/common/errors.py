"""How ibmtag tells a user that something is wrong."""

import difflib
import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_collectors: ContextVar[tuple[list[str], ...]] = ContextVar("collectors", default=())
_withheld: ContextVar[bool] = ContextVar("withheld", default=False)


class InputError(ValueError):
    """Bad input. The message names the file, the key or cell, and the remedy."""


class IbmtagWarning(UserWarning):
    """The work goes on, but the result needs care."""


def warn(message: str) -> None:
    """Within `collect_warnings`, as in every command, the same message is shown once."""
    said = any(message in messages for messages in _collectors.get())
    for messages in _collectors.get():
        messages.append(message)
    if said or _withheld.get():
        return
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("ibmtag."):  # point at the user's own line
        level, frame = level + 1, frame.f_back
    warnings.warn(message, IbmtagWarning, stacklevel=level)


def printable(text: object) -> str:
    """Control characters are spelt out, so that a name in a user's file cannot command the terminal."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], str(text))


def require_seed(seed: object) -> None:
    if not isinstance(seed, Integral) or int(seed) < 0:
        raise InputError(f"seed: {seed!r:.60} is not a whole number of 0 or more.")


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or all of them."""
    options = [str(choice) for choice in choices]
    nearest = difflib.get_close_matches(word, options, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(options)}."


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Yield a list that gains each of ibmtag's warnings, whatever the caller's filters do with them."""
    messages: list[str] = []
    token = _collectors.set((*_collectors.get(), messages))
    try:
        yield messages
    finally:
        _collectors.reset(token)


@contextmanager
def withheld_warnings() -> Iterator[list[str]]:
    """Yield a list that gains ibmtag's warnings in place of the user, so that the caller can merge or reword them."""
    messages: list[str] = []
    collecting, withholding = _collectors.set((messages,)), _withheld.set(True)
    try:
        yield messages
    finally:
        _collectors.reset(collecting)
        _withheld.reset(withholding)
