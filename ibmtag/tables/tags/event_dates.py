"""When each row's release or recapture happened, from a date or from columns for its year, month and day."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmtag.common.errors import InputError, warn
from ibmtag.tables import dates, numbers
from ibmtag.tables.dates import Days
from ibmtag.tables.roles import ColumnRoles
from ibmtag.tables.table import Table

_YEAR = re.compile("year|yr|yyyy|yy")
_PARTS = {"month": ("month", "mon", "mo", "mm"), "day": ("day", "dd", "dy"), "quarter": ("quarter", "qtr", "season")}
_INTERVAL = re.compile(r"(\d{4}-\d\d-\d\d)/(\d{4}-\d\d-\d\d)", re.ASCII)
_LONG_GAP = np.timedelta64(20 * 365, "D")
_NEVER = np.datetime64("NaT", "D")


class EventDates(NamedTuple):
    earliest: Days  # the first and the last day that each row may mean; NaT without a date
    latest: Days
    stated: NDArray[np.bool_]  # whether anything is written, be it a date or not


def has_dates(roles: ColumnRoles, event: str) -> bool:
    return any(roles.has(f"{event}_{unit}") for unit in ("date", "year", "month"))


def date_columns(roles: ColumnRoles, event: str) -> dict[str, int]:
    """Take the event's column of dates, or its year and the columns named like it: rel_year, rel_month, rel_day."""
    table, choices = roles.table, [f"{event}_{unit}" for unit in ("date", "year", "month")]
    role = min(choices, key=lambda role: (role not in roles.named, not roles.has(role)))
    column = roles.index(role)
    name, parts = table.columns[column].lower(), {}
    if _YEAR.search(name) or role.endswith("year"):
        for part, spellings in _PARTS.items():
            found = table.find([_YEAR.sub(spelling, name) for spelling in spellings])
            if (found := roles.named.get(f"{event}_{part}", found)) not in (None, column):
                parts[part] = found
    if "month" in parts:
        parts.pop("quarter", None)
    else:
        parts.pop("day", None)
        if "quarter" in parts and not _are_quarters(table, parts["quarter"]):
            del parts["quarter"]
    roles.taken |= dict.fromkeys([column, *parts.values()], f"{event}_date")
    return {"year": column, **parts} if parts or _holds_years(table, column, role) else {"date": column}


def _are_quarters(table: Table, column: int) -> bool:
    """A year may have any number of seasons, so they are quarters only if they run to 4."""
    if "season" not in table.columns[column].lower():
        return True
    return bool(np.nanmax(_whole_numbers(table, column, "quarter"), initial=0) == 4)


def _holds_years(table: Table, column: int, role: str) -> bool:
    named_so = role.endswith("year") or _YEAR.search(table.columns[column].lower())
    return bool(named_so) and all(len(cell) <= 4 or cell.endswith(".0") for cell in set(table.text(column)))


def read_dates(table: Table, columns: dict[str, int]) -> EventDates:
    """What is no date gives NaT. A month or day that is missing or coded, as 0 or 99, leaves the year or month."""
    stated = ~np.logical_and.reduce([table.missing(column) for column in columns.values()])
    if "date" not in columns:
        first, last = _from_parts(table, columns)
    else:
        first, last = _from_cells(table, columns["date"])
    _warn_of_strays(table, next(iter(columns.values())), first)
    return EventDates(first, last, stated)


def _warn_of_strays(table: Table, column: int, days: Days) -> None:
    """A mistyped year, or a stand-in for no date such as 1900-01-01, lies in the future or far from the others."""
    known = np.sort(days[~np.isnat(days)])
    if len(known) < 3:
        return
    middle, today = known[len(known) // 2], np.datetime64("today")
    gaps = np.flatnonzero(np.diff(known) > _LONG_GAP)
    era = np.searchsorted(known[gaps], days)
    stray = ~np.isnat(days) & ((era != np.searchsorted(known[gaps], middle)) | ((days > today) & (middle <= today)))
    if 0 < stray.sum() <= max(2, len(known) / 20):
        warn(
            f"{table.source}, line {table.lines[stray][0]}, column '{table.columns[column]:.60}': {days[stray][0]} is "
            f"in the future, or over 20 years from the other dates ({stray.sum():,} such rows). Check it."
        )


def _from_cells(table: Table, column: int) -> tuple[Days, Days]:
    codes, cells = pd.factorize(table.text(column))
    readable = np.array([bool(dates.readings(cell)) for cell in cells], dtype=bool)[codes]
    spans = np.array([_long_span(cell) for cell in cells], dtype="datetime64[D]").reshape(-1, 2)[codes].T
    if not readable.any() and np.isnat(spans).all() and set(cells) - {"0", ""}:
        table.dates(column, optional=True)  # a column that has values, and not one date, is the wrong column
    first, last = np.full((2, len(table)), _NEVER)
    first[readable], last[readable] = table.select(readable).date_spans(column, precision="year")
    first[~readable], last[~readable] = spans[:, ~readable]
    return first, last


def _long_span(cell: str) -> tuple[np.datetime64, np.datetime64]:
    """A quarter, or the days between two dates, as in 2008-01-01/2008-06-30."""
    if quarter := dates.quarter(cell):
        month = np.datetime64(12 * (quarter[0] - 1970) + 3 * (quarter[1] - 1), "M")
        return month.astype("datetime64[D]"), (month + 3).astype("datetime64[D]") - 1
    if found := _INTERVAL.fullmatch(cell):
        with suppress(ValueError):
            first, last = sorted(np.datetime64(day, "D") for day in found.groups())
            return first, last
    return _NEVER, _NEVER


def _from_parts(table: Table, columns: dict[str, int]) -> tuple[Days, Days]:
    year, month, day, quarter = (
        _whole_numbers(table, columns[part], part) if part in columns else np.full(len(table), np.nan)
        for part in ("year", "month", "day", "quarter")
    )
    short = (year < 100) & ((year > 0) | (month > 0))  # 0, 0, 0 stands for no date, and 0, 3, 15 for a day in 2000
    if short.any():
        year = np.where(short, year + np.where(year < 50, 2000, 1900), year)
        example = f"'{table.text(columns['year'])[short][0]}' as {year[short][0]:.0f}"
        warn(f"{table.source}: two-digit years were read as 1950 to 2049, {example}. If not, write all four.")
    dated = (year >= 1800) & (year <= 2300)
    if not dated.any() and not table.missing(columns["year"]).all():
        row = int(np.argmin(table.missing(columns["year"])))
        raise InputError(
            f"{table.source}, line {table.lines[row]}, column '{table.columns[columns['year']]}': "
            f"'{table.text(columns['year'])[row]:.60}' is not a year. Write it as 2008."
        )
    has_month, has_quarter = (month >= 1) & (month <= 12), (quarter >= 1) & (quarter <= 4)
    offset = np.select([has_month, has_quarter], [month - 1, 3 * quarter - 3], 0)
    start = np.where(dated, 12 * (year - 1970) + offset, 0).astype(np.int64).astype("datetime64[M]")
    first = start.astype("datetime64[D]")
    last = (start + np.select([has_month, has_quarter], [1, 3], 12)).astype("datetime64[D]") - 1
    has_day = has_month & (day >= 1) & (day <= (last - first).astype(np.int64) + 1)
    exact = first + np.where(has_day, day - 1, 0).astype(np.int64)
    coded = np.zeros(len(table), dtype=bool)
    for part, usable in (("month", has_month), ("day", has_day)):
        if part in columns:
            coded |= dated & ~table.missing(columns[part]) & ~usable
    if coded.any():
        warn(
            f"{table.source}: {coded.sum():,} dates have a month or day that is missing or impossible (first on line "
            f"{table.lines[coded][0]}). Only their year, or their year and month, was used."
        )
    return np.where(dated, exact, _NEVER), np.where(dated, np.where(has_day, exact, last), _NEVER)


def _whole_numbers(table: Table, column: int, part: str) -> NDArray[np.float64]:
    def parse(cell: str) -> float:
        value = numbers.readings(cell.lstrip("Qq") if part == "quarter" else cell).get(".")
        if value is None and part == "month":
            value = dates.month_number(cell)
        return value if value is not None and value == int(value) and value >= 0 else np.nan

    codes, cells = pd.factorize(table.text(column))
    return np.array([parse(cell) for cell in cells], dtype=float)[codes]
