"""Capture histories with a column of 0 and 1 for each period, and a date of recovery."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmtag.common.errors import InputError, warn
from ibmtag.common.text import listing
from ibmtag.estimators.reading.counts import Counts
from ibmtag.estimators.reading.dated_periods import Calendar
from ibmtag.estimators.reading.periods import Position, period_headings, plain_heading, require_periods, step_of
from ibmtag.estimators.reading.records import tabulate
from ibmtag.tables import Table
from ibmtag.tables.dates import Days
from ibmtag.tables.names import is_missing
from ibmtag.tables.numbers import readings
from ibmtag.tables.roles import ColumnRoles
from ibmtag.tables.tags import events
from ibmtag.tables.tags.event_dates import EventDates, date_columns, has_dates, read_dates
from ibmtag.tables.tags.programme import Programme

_WORDS = {"true": 1, "false": 0}
_MONTHS = {"number": 12, "quarter": 3, "month": 1}  # in one step of each scale; numbered periods are taken as years


def occasion_columns(table: Table) -> dict[int, Position]:
    """The columns that are headed by a period, in order of time, if they mostly hold 0 and 1."""
    found = period_headings(dict(enumerate(map(plain_heading, table.columns))))
    if not found or not len(table) or np.mean([_sightings(table, i) < 0 for i in found]) > 0.1:
        return {}
    return dict(sorted(found.items(), key=lambda item: item[1]))


def _sightings(table: Table, column: int) -> NDArray[np.int64]:
    """1 for a fish that was seen, 0 for one that was not, and -1 for anything else."""

    def parse(cell: str) -> int:
        value = _WORDS.get(cell.lower(), max(readings(cell).values(), default=-1))
        return 0 if is_missing(cell) else int(value) if value in (0, 1) else -1

    codes, cells = pd.factorize(table.text(column))
    return np.array([parse(cell) for cell in cells], dtype=np.int64)[codes]


def read_occasions(table: Table, roles: ColumnRoles, groups: np.ndarray, calendar: Calendar, drop: bool) -> Counts:
    columns = occasion_columns(roles.table)
    starts, calendar = _starts(table, columns, calendar)
    roles.taken |= dict.fromkeys(columns, "history")
    for i in columns:
        table.require(_sightings(table, i) >= 0, i, "is neither 0 nor 1. Correct it.")
    seen = np.column_stack([_sightings(table, i) == 1 for i in columns])
    if not seen.any(axis=1).all():
        line = table.lines[~seen.any(axis=1)][0]
        raise InputError(
            f"{table.source}, line {line}: has no 1, so the fish was never released. Correct or delete it."
        )
    release = starts[seen.argmax(axis=1)]
    earliest, latest, stated = _recoveries(table, roles, numbered=starts[0] < np.datetime64("1800"))
    column = events.find_count(roles, "count")
    fish = np.ones(len(table)) if column is None else table.counts(column)
    if column is None:
        events.warn_of_unused_counts(roles, "count")

    shared = {"line": table.lines}
    releases = pd.DataFrame({"earliest": release, "latest": release, "released": fish, "group": groups, **shared})
    recaptures = pd.DataFrame({"release": np.arange(len(table)), "earliest": earliest, "latest": latest, **shared})
    recaptures = recaptures.assign(count=fish, date_stated=stated)[stated].reset_index(drop=True)
    if calendar.end is None:  # the study ran to its last column, even if no fish was found then
        after = (starts[-1].astype("datetime64[M]") + calendar.months).astype("datetime64[D]") + (
            starts[-1].item().day - 1
        )
        calendar = replace(calendar, end=np.concatenate([[after - 1], latest[~np.isnat(latest)]]).max())

    recovery = np.where(np.isnat(earliest), -1, np.searchsorted(starts, earliest, side="right") - 1)
    again = (seen.cumsum(axis=1) > 1) & seen & (np.arange(len(starts)) != recovery[:, None])
    if again.any():
        warn(
            f"{table.source}: {again.any(axis=1).sum():,} fish were seen alive again (first on line "
            f"{table.lines[again.any(axis=1)][0]}). Dead-recovery models use only the first release and the recovery."
        )
    counts = tabulate(Programme(releases, recaptures, source=table.source), calendar, drop, len(table))
    counts.notes[0] = "Each fish is released at the start of the period of its first 1."
    return counts


def _starts(table: Table, columns: dict[int, Position], calendar: Calendar) -> tuple[Days, Calendar]:
    """The first day of each column, and a calendar whose periods are the columns."""
    scales, numbers = zip(*columns.values(), strict=True)
    scale, places = scales[0], np.array(numbers)
    step = step_of(places, scale)
    if len(set(scales)) > 1 or not np.diff(places).all():
        names = listing(table.columns[i] for i in columns)
        raise InputError(f"{table.source}: the columns {names} are not one for each period. Rename or delete some.")
    if calendar.months not in (12, step * _MONTHS[scale]):
        raise InputError(f"{table.source}: its columns are its periods. Leave `period` (--period) out.")
    require_periods(np.ptp(places) // step + 1, table.source)
    months = (places - (scale != "number")) * _MONTHS[scale] - 12 * 1970
    days = np.timedelta64(0, "D")
    if calendar.start is not None and scale == "number":  # years that begin in another month than January
        first = calendar.start.astype("datetime64[M]")
        months, days = months + first.astype(int) % 12, calendar.start - first
    starts = months.astype("datetime64[M]").astype("datetime64[D]") + days
    start = starts[0] if calendar.start is None else calendar.start
    return starts, replace(calendar, months=step * _MONTHS[scale], start=start)


def _recoveries(table: Table, roles: ColumnRoles, numbered: bool) -> EventDates:
    if not numbered and has_dates(roles, "recapture"):
        columns = date_columns(roles, "recapture")
        dates = read_dates(table, columns)
        return dates._replace(stated=dates.stated & ~np.isin(table.text(next(iter(columns.values()))), ["0", "0.0"]))
    if not roles.has("period"):
        raise InputError(
            f"{table.source}: has capture histories of 0 and 1, but does not say which fish were recovered dead. Add a "
            + ("column recovery_period, numbered as the columns are," if numbered else "column recovery_date,")
            + " that is empty for the others."
        )
    period = table.integers(roles.index("period"), blank=0, minimum=0, maximum=2300)
    first = np.where(period > 0, (period - 1970).astype("datetime64[Y]"), np.datetime64("NaT", "Y"))
    return EventDates(first.astype("datetime64[D]"), first.astype("datetime64[D]"), period > 0)
