"""How ibmtag tells a user that something is wrong."""

import difflib
import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the file, the key or cell, and the remedy."""


class IbmtagWarning(UserWarning):
    """The work goes on, but the result needs care."""


def warn(message: str) -> None:
    warnings.warn(message, IbmtagWarning, stacklevel=2)


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or all of them."""
    options = [str(choice) for choice in choices]
    nearest = difflib.get_close_matches(word, options, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(options)}."
