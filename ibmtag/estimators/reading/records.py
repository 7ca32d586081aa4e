"""One row per tag, tabulated by the calendar."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmtag.common.errors import InputError, warn
from ibmtag.estimators.reading.dated_periods import Calendar
from ibmtag.estimators.reading.periods import assemble, require_periods
from ibmtag.estimators.reading.roles import Roles
from ibmtag.estimators.recaptures import Recaptures
from ibmtag.tables import Column, Table, dates
from ibmtag.tables.dates import Days

_YES, _NO = ("1", "1.0", "yes", "y", "true", "t", "x"), ("0", "0.0", "no", "n", "false", "f")


def read_records(table: Table, roles: Roles, calendar: Calendar, drop_impossible: bool) -> Recaptures:
    for role in ("release_date", "recapture_date"):
        table = table.joined(_date_columns(table, roles[role]), "-")
    if not table.missing(roles["recapture_date"]).any():
        raise InputError(
            f"{table.source}: every row has a recapture, so the numbers released are unknown. "
            "List the tags that never came back too, and filter only by what was known at release."
        )
    release, _ = _days(table, roles["release_date"], calendar)
    outside = np.zeros(len(table), dtype=bool)
    if calendar.start is not None:
        outside |= release < calendar.start
    if calendar.end is not None:
        outside |= release > calendar.end
    if (outside | np.isnat(release)).all():
        raise InputError(f"{table.source}: has no release with a date in range. Check `start`, `end` and `where`.")
    table, release = table.select(~outside), release[~outside]
    recapture, latest = _days(table, roles["recapture_date"], calendar)
    possible = _possible(table, roles, release, latest, drop_impossible)
    _warn_of_repeated_tags(table, roles)
    fish = table.counts(roles["count"]) if table.has(roles["count"]) else np.ones(len(table))

    dated = ~np.isnat(release)
    seen = possible & ~np.isnat(recapture)
    if calendar.end is not None:
        seen &= recapture <= calendar.end
    origin = calendar.origin(release[dated].min())
    last = np.concatenate([release[dated], recapture[seen]]).max(keepdims=True)
    periods = (
        int(calendar.column(last if calendar.end is None else np.array([calendar.end]), origin)[0]) // calendar.parts
        + 1
    )
    require_periods(
        periods * calendar.parts,
        table.source,
        f"They run from {origin} to {last[0]}: set `start` or `end` (--start, --end).",
    )
    released = np.bincount(calendar.column(release[dated], origin) // calendar.parts, fish[dated], periods)
    counts = np.zeros((periods, periods * calendar.parts))
    cells = calendar.column(release[seen], origin) // calendar.parts, calendar.column(recapture[seen], origin)
    np.add.at(counts, cells, fish[seen])
    return assemble(table.source, released, counts, calendar.parts, calendar.labels(origin, periods))


def _date_columns(table: Table, column: Column) -> list[Column]:
    """A date, or a year and the month and day that go with it: rel_year, rel_month, rel_day."""
    name, columns = table.name(column).lower(), [column]
    for spellings in (("month", "mon", "mm"), ("day", "dd")):
        names = [re.sub("year|yr|yy", spelling, name) for spelling in spellings]
        if name in names or not table.has(names):
            break
        columns.append(names)
    return columns


def _days(table: Table, column: Column, calendar: Calendar) -> tuple[Days, Days]:
    """The first and last day that each cell may mean; NaT where it is no date at all."""
    codes, cells = pd.factorize(table.text(column))
    readable = np.array([bool(dates.readings(cell)) for cell in cells])[codes]
    if not readable.any():
        table.dates(column, optional=True)  # a column that has values, and not one date, is the wrong column
    first, last = np.full((2, len(table)), np.datetime64("NaT", "D"))
    first[readable], last[readable] = table.select(readable).date_spans(column, precision=calendar.precision)
    return first, last


def _possible(table: Table, roles: Roles, release: Days, recapture: Days, drop: bool) -> NDArray[np.bool_]:
    claimed = ~table.missing(roles["recapture_date"])
    flagged = _flags(table, roles["recovered"]) if table.has(roles["recovered"]) else np.full(len(table), np.nan)
    faults = {
        "no readable release date": np.isnat(release),
        "a recapture dated before the release": recapture < release,
        "a recapture but no date": (flagged == 1) & ~claimed,
        "a recapture date that is no date": claimed & np.isnat(recapture) & (flagged != 0),
        "a recapture date, though marked as not recovered": ~np.isnat(recapture) & (flagged == 0),
    }
    impossible = np.logical_or.reduce(list(faults.values()))
    if impossible.any():
        report = f"{table.source}: {impossible.sum():,} of {len(table):,} rows are impossible: " + "; ".join(
            f"{rows.sum():,} with {fault} (first on line {table.lines[rows][0]})"
            for fault, rows in faults.items()
            if rows.any()
        )
        if not drop:
            raise InputError(f"{report}. Correct them, or set `drop_impossible` (--drop-impossible) to leave them out.")
        warn(f"{report}. Their recaptures were left out; dated releases still count.")
    return ~impossible


def _flags(table: Table, column: Column) -> NDArray[np.float64]:
    """1 for yes, 0 for no, and NaN where nothing is said."""
    codes, cells = pd.factorize(table.text(column))
    flags = np.array([1 if cell.lower() in _YES else 0 if cell.lower() in _NO else np.nan for cell in cells])[codes]
    if not np.isnan(flags).all():
        table.require(~np.isnan(flags) | table.missing(column), column, "is neither yes nor no. Write 1 or 0.")
    return flags


def _warn_of_repeated_tags(table: Table, roles: Roles) -> None:
    if table.has(roles["tag"]):
        tags = table.text(roles["tag"])
        repeated = pd.Index(tags).duplicated() & ~table.missing(roles["tag"])
        if repeated.any():
            warn(
                f"{table.source}: {repeated.sum():,} rows repeat a tag, the first '{tags[repeated][0]:.60}' on "
                f"line {table.lines[repeated][0]}. Each counts as a release of its own."
            )
