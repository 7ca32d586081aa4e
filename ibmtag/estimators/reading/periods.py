"""Putting labels such as 3, 1961, 'Year 2' or '2005 Q3' in order."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import date

import numpy as np
from numpy.typing import NDArray

from ibmtag.common import limits
from ibmtag.common.errors import InputError, warn
from ibmtag.common.text import listing
from ibmtag.tables import Column, Table, dates
from ibmtag.tables.names import fold

_FROM_R = re.compile(r"X(\d{4})\.(0[1-9]|1[0-2]|Q[1-4]|\d\d\.\d\d)")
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
    places = [_position(text) for text in texts]
    if any(re.fullmatch(r"\D*0\d", text) for text in texts) and ("number", 99) in places:  # 98, 99, 00, 01
        return [("number", at[1] + 100) if at and at[0] == "number" and at[1] < 50 else at for at in places]
    return places


def period_headings(names: Mapping[int, str]) -> dict[int, Position]:
    """Those of the columns' names that are periods. Numbered ones share their wording, unlike Year 2 and Age 3."""
    found = {i: at for i, at in zip(names, positions(list(names.values())), strict=True) if at}
    wording = {i: re.sub(r"[\d\W_]|st\b|nd\b|rd\b|th\b", "", names[i].lower()) for i in found}
    usual = max(wording.values(), key=Counter(wording.values()).__getitem__, default="")
    return {i: at for i, at in found.items() if at[0] != "number" or wording[i] == usual}


def plain_heading(name: str) -> str:
    """A column's name as it was before R made 2005-07 into X2005.07."""
    return f"{found[1]}-{found[2].replace('.', '-')}" if (found := _FROM_R.fullmatch(name)) else name


def label_at(scale: str, place: int, like: str) -> str:
    """A label for a period that the table skips, in the manner of the label `like`."""
    if scale == "number":
        if _SEASON.fullmatch(like):
            return f"{place}{like[4]}{str(place + 1)[9 - len(like) :]}"
        return re.sub(r"\d+(?:[.,]0+)?(?:st|nd|rd|th)?", str(place), like, count=1)
    year, within = divmod(place - 1, 4 if scale == "quarter" else 12)
    return f"{year} Q{within + 1}" if scale == "quarter" else f"{year}-{within + 1:02}"


def months_in_order(names: Sequence[str]) -> NDArray[np.int64] | None:
    """For names of months without years, each one's months after the first."""
    months = [dates.month_number(name) for name in names]
    if not months or None in months:
        return None
    return np.cumsum([0, *((np.diff(np.array(months)) - 1) % 12 + 1)])


def _position(text: str) -> Position | None:
    if quarter := dates.quarter(text):
        return "quarter", 4 * quarter[0] + quarter[1]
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
    """Dates may be any regular number of months apart, up to a year. Numbers that skip one have a gap."""
    step = max(int(np.gcd.reduce(places - places.min())), 1) if scale == "month" else 1
    return step if step % 12 else 12


def report_step(step: int, source: str) -> list[str]:
    """Labels that are months apart may be long periods, or short ones with gaps."""
    if step == 1:
        return []
    taken = f"Periods are taken to be {step} months long, from their labels."
    if step not in (3, 6, 12):
        warn(f"{source}: {taken} If they are months, add those that are missing, with 0.")
    return [taken]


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
            f'Choose one with `where` (--where "{name}={values[0]:.60}"), or fit them as groups with `by` (--by).'
        )
