"""Putting labels such as 3, 1961, 'Year 2' or '2005 Q3' in order, and counts into Recaptures."""

import re
from collections.abc import Iterable, Sequence
from datetime import date

import numpy as np
from numpy.typing import NDArray

from ibmtag.common import limits
from ibmtag.common.errors import InputError
from ibmtag.common.text import listing
from ibmtag.estimators.recaptures import Recaptures
from ibmtag.tables import Column, Table, dates
from ibmtag.tables.names import fold

_QUARTER = re.compile(r"(?P<year>\d{4})\W?q(?P<quarter>[1-4])|q(?P<first>[1-4])\W?(?P<then>\d{4})")
_SEASON = re.compile(r"(\d{4})[-/–](\d\d|\d{4})")
_NUMBERED = re.compile(r"(\D*)(\d{1,6})(?:[.,]0+)?(?:st|nd|rd|th)?(?: (?:year|period|month|quarter))?")

Position = tuple[str, int]
"""A scale, and a place on it."""


def positions(labels: Sequence[str]) -> list[Position | None]:
    """Where each label is in time. They are read together, since 2005-06 may be a month or a season."""
    texts = [label.lower()[:60] for label in labels]
    seasons = [found for text in texts if (found := _SEASON.fullmatch(text))]
    if len(seasons) > 1 and all((int(found[1]) + 1) % 100 == int(found[2]) % 100 for found in seasons):
        texts = [text[:4] if _SEASON.fullmatch(text) else text for text in texts]
    return [_position(text) for text in texts]


def _position(text: str) -> Position | None:
    if found := _QUARTER.fullmatch(text):
        return "quarter", 4 * int(found["year"] or found["then"]) + int(found["quarter"] or found["first"])
    numbered = _NUMBERED.fullmatch(text)
    if (span := dates.certain_span(text)) and span.precision != "year":
        return "month", 12 * span.first.year + span.first.month
    return ("number", int(numbered[2])) if numbered and not numbered[1].startswith("-") else None


def refuse_short_periods(labels: Iterable[str], source: str) -> None:
    """Dates are placed by their month, so two of one month would be merged."""
    seen: dict[tuple[int, int], tuple[date, str]] = {}
    for label in dict.fromkeys(labels):
        if (span := dates.certain_span(label)) and span.precision == "day":
            day, other = seen.setdefault((span.first.year, span.first.month), (span.first, label))
            if day != span.first:
                raise InputError(
                    f"{source}: '{other:.60}' and '{label:.60}' are in one month. Number periods that are shorter "
                    "than a month 1, 2, 3, or add together what belongs to one month."
                )


def step_of(places: NDArray[np.int64], scale: str) -> int:
    """Dates may be any regular number of months apart. Numbers that skip one have a gap."""
    return max(int(np.gcd.reduce(places - places.min())), 1) if scale == "month" else 1


def require_periods(count: int, source: str, remedy: str = "Check for a mistyped year, or use longer periods.") -> None:
    limits.require_within(count, limits.PERIODS, f"{source}: periods", remedy)


def refuse_repeats(table: Table, keys: NDArray[np.int64], column: Column, data: Sequence[int]) -> None:
    """Rows with one key belong to different data sets, if a column outside `data` tells them apart."""
    order = np.argsort(keys, kind="stable")
    repeats = np.flatnonzero(np.diff(keys[order]) == 0)
    if len(repeats):
        first, second = order[repeats[0]], order[repeats[0] + 1]
        for i in range(len(table.columns)):
            if i not in data and table.cells[first, i] != table.cells[second, i]:
                require_one(table, i)
        table.fail(second, column, f"repeats line {table.lines[first]}. Add the two together, or delete one.")


def require_one(table: Table, column: Column) -> None:
    values, name = list(dict.fromkeys(table.text(column))), table.name(column)
    if len(set(map(fold, values))) > 1:
        raise InputError(
            f"{table.source}: holds several data sets, since column '{name}' has {listing(values, 30)}. "
            f'Choose one with `where` (--where "{name}={values[0]:.60}").'
        )


def assemble(
    source: str, released: NDArray, counts: NDArray, parts: int = 1, labels: Sequence[str] | None = None
) -> Recaptures:
    """`counts` has a row for each period, though the last ones may have no release."""
    if not released.any():
        raise InputError(f"{source}: no fish were released. Check the numbers released, and any filter.")
    cohorts = np.flatnonzero(released + counts.sum(axis=1))[-1] + 1
    return Recaptures(released[:cohorts], counts[:cohorts], parts, labels, source)
