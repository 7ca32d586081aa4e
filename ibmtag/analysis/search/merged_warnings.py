"""Warnings that several simulations give alike, said once."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from ibmtag.common.errors import warn, withheld_warnings

_NUMBER_OR_NAME = re.compile(r"('[^']*')|\d[\d,.]*")
_MOST_NAMED = 3

Kind = tuple[str, int]  # the text without its numbers, and how often that one simulation had given it before


class MergedWarnings:
    def __init__(self) -> None:
        self._waiting: dict[Kind, dict[str, str]] = {}
        self._said: set[Kind] = set()

    @contextmanager
    def about(self, simulation: str) -> Iterator[None]:
        """Keep the warnings given meanwhile until `say`. An empty name stands for the study itself."""
        with withheld_warnings() as messages:
            yield
        seen: Counter[str] = Counter()
        for message in dict.fromkeys(messages):
            text = _NUMBER_OR_NAME.sub(lambda found: found[1] or "", message)
            if (kind := (text, seen[text])) not in self._said:
                self._waiting.setdefault(kind, {})[simulation] = message
            seen[text] += 1

    def say(self) -> None:
        """Each kind in the words of the study itself, or else of the last simulation that gave it."""
        for messages in self._waiting.values():
            *others, last = messages
            more = [f"{len(others) - _MOST_NAMED} more"] * (len(others) > _MOST_NAMED)
            also = f"; also in {'; '.join(others[:_MOST_NAMED] + more)}" * bool(others)
            warn(messages.get("") or f"{messages[last]} (in {last}{also})")
        self._said |= self._waiting.keys()
        self._waiting.clear()
