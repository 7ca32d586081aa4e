"""Tag histories from a table with a row for each tag, and a further row for each move of an electronic tag."""

from typing import Any, Unpack

import numpy as np
import pandas as pd

from ibmtag.common import limits
from ibmtag.common.dates import DAY, YEAR, Duration, date_text, to_datetime64, to_seconds
from ibmtag.common.errors import InputError, warn
from ibmtag.estimators.spatial.columns import choices, region_numbers
from ibmtag.estimators.spatial.continuous.data import (
    ARCHIVAL,
    CONVENTIONAL,
    DETACHED,
    DIED,
    KINDS,
    POPUP,
    RECAPTURED,
    UNSEEN,
    TagHistories,
)
from ibmtag.tables import Filter, Table, TableOptions, read_table
from ibmtag.tables.dates import Days
from ibmtag.tables.names import suspects
from ibmtag.tables.read import Source
from ibmtag.tables.roles import ColumnRoles, Named, Names, expected_names
from ibmtag.tables.tags.event_dates import date_columns, read_dates
from ibmtag.tables.tags.events import find_count, warn_of_unused_counts
from ibmtag.tables.tags.vocabulary import NUMBER, OF_RELEASES, RECAPTURE, RELEASE, TAG, of_events

_NAMES: Names = {
    **{role: ranks for role, ranks in OF_RELEASES.items() if role.endswith(("_date", "_year", "_month"))},
    "recapture_date": [("event_date",), *OF_RELEASES["recapture_date"]],
    "recapture_year": [("event_year",), *OF_RELEASES["recapture_year"]],
    "release_region": [of_events(RELEASE, ("region", "area"))],
    "recapture_region": [("event_region",), of_events(RECAPTURE, ("region", "area"))],
    "tag": [TAG, ("id",)],
    "type": [("tag_type", "kind")],
    "count": [NUMBER],
    "event": [("fate",)],
    "battery_end": [],
}
_OPTIONAL = ("tag", "type", "count", "event", "battery_end")

_MOVED = "moved"
_KINDS = {kind: kind for kind in KINDS} | {"psat": POPUP, "iat": ARCHIVAL, "implanted": ARCHIVAL}
_EVENTS = {event: event for event in (RECAPTURED, _MOVED, DIED, DETACHED, UNSEEN)} | {
    "caught": RECAPTURED,
    "recovered": RECAPTURED,
    "popped up": DETACHED,
}


def read_tag_histories(
    path: Source,
    *,
    end: Any = None,
    period: str = "1 year",
    where: Filter | None = None,
    columns: Named | None = None,
    **options: Unpack[TableOptions],
) -> TagHistories:
    """Read tags on exact dates, for the model `continuous`.

    Parameters
    ----------
    path : path or DataFrame
        A row for each tag, and one more for each move of an electronic tag. The manual's page on spatial estimators
        gives the columns.
    end : date, optional
        The last day on which a recapture could have been recorded. What happened later is left out. By default, the
        last date in the table.
    period : str
        How often rates may change, counted from 1 January of the first year.
    where : mapping, optional
        Keeps the rows with given values, such as ``{"species": "BFT"}``.
    columns : mapping, optional
        Names columns that are not recognised, by role, such as ``{"release_date": "Tagged"}``.
    **options
        `sheet`, `encoding`, `decimal` and `date_order`, for a file that cannot say these for itself.

    Returns
    -------
    TagHistories
        Its `notes` give the dates and the columns used.

    Examples
    --------
    >>> read_tag_histories("examples/synthetic_tag_histories.csv").regions  # doctest: +SKIP
    ('east', 'west')
    """
    length = Duration.parse(period)
    named = {role.replace("event_", "recapture_"): column for role, column in (columns or {}).items()}
    roles = ColumnRoles(read_table(path, [*expected_names(_NAMES, named), *(where or ())], **options), _NAMES, named)
    table = roles.table.where(where)
    roles.use(where or (), "filter")
    released, release_at = _days(table, roles, "release")
    table.require(~np.isnat(released), release_at, "gives no value. Fill it in, or delete the row.")
    dates, date_at = _days(table, roles, "recapture")
    origin_at, region_at = roles.index("release_region"), roles.index("recapture_region")
    regions, (origin, region) = region_numbers(table, origin_at, region_at)
    kind_at, event_at, tag_at, battery_at = map(roles.find, ("type", "event", "tag", "battery_end"))
    kind, event = choices(table, kind_at, _KINDS, CONVENTIONAL), choices(table, event_at, _EVENTS, "")
    event = np.where(event == "", np.where(np.isnat(dates) & (region < 0), UNSEEN, RECAPTURED), event)
    count_at = find_count(roles, "count")
    count = np.ones(len(table)) if count_at is None else table.counts(count_at, blank=1)
    _warn_of_unused_columns(roles)
    flat = np.full_like(dates, "NaT")
    if battery_at is not None:
        flat = table.dates(battery_at, optional=True, precision="day")
        table.require(~(flat < released), battery_at, "is before the release. Correct it.")
    if not len(table):
        raise InputError(f"{table.source}: has no tags. Give a row for each.")

    seen = event != UNSEEN
    table.require(origin >= 0, origin_at, "names no region. Fill it in.")
    for column, given in ((date_at, ~np.isnat(dates)), (region_at, region >= 0)):
        table.require(given | ~seen, column, "is needed for a tag that was seen again. Fill it in, or delete the row.")
        table.require(seen | ~given, column, "belongs to a tag marked as unseen. Correct the event, or clear the cell.")
    table.require(~(dates < released), date_at, "is before the release. Correct it, or delete the row.")
    possible = (kind == POPUP) | np.isin(event, [UNSEEN, RECAPTURED]) | ((kind == ARCHIVAL) & (event == _MOVED))
    if event_at is not None:
        table.require(possible, event_at, "cannot be known from this type of tag. Correct it, or the column 'type'.")

    last_row = np.arange(len(table))
    if tag_at is not None or (event == _MOVED).any():
        last_row = _link_rows(table, roles.index("tag"), date_at, event, dates, [released, origin, kind, count])
    flat = pd.Series(flat).groupby(last_row).transform("min").to_numpy().astype("datetime64[D]")
    _check_tracks(table, date_at, region_at, last_row, kind, event, dates, flat, origin, region)

    last_day = np.fmax(released, dates).max() if end is None else to_datetime64(to_seconds(end)).astype(dates.dtype)
    if last_day < released.min():
        raise InputError(f"{table.source}: `end` ({last_day}) is before the first release. Give a later date.")
    if later := count[(event != _MOVED) & (np.fmax(released, dates) > last_day)].sum():
        warn(f"{table.source}: what happened to {later:,.0f} tags after {last_day} is left out.")
    tags = (event != _MOVED) & (released <= last_day)
    moves = np.flatnonzero((event == _MOVED) & (dates <= last_day))
    # A pop-up tag that outlasts the study leaves it alive, in the region of its latest move.
    late, latest = dates > last_day, origin.copy()
    in_order = moves[np.argsort(dates[moves], kind="stable")]
    latest[last_row[in_order]] = region[in_order]

    zero = to_seconds(released.min().astype("datetime64[Y]"))
    finish = to_seconds(last_day) + DAY
    starts, labels = _periods(length, zero, to_seconds(released.min()), finish, table.source)

    def years(days: np.ndarray) -> np.ndarray:
        return ((days - np.datetime64(0, "D")) / np.timedelta64(1, "s") + DAY / 2 - zero) / YEAR

    return TagHistories(
        regions=regions,
        end=(finish - zero) / YEAR,
        release_time=years(released)[tags],
        release_region=origin[tags],
        fate=np.where(late, np.where(kind == POPUP, DETACHED, UNSEEN), event)[tags],
        fate_time=np.where(late, (finish - zero) / YEAR, years(dates))[tags],
        fate_region=np.where(late, latest, region)[tags],
        kind=kind[tags],
        count=count[tags],
        battery=np.where(np.isnat(flat), np.inf, years(flat) - years(released) + 1e-9)[tags],  # that day's moves count
        move_tag=(np.cumsum(tags) - 1)[last_row[moves]],
        move_time=years(dates)[moves],
        move_region=region[moves],
        period_starts=(np.array(starts) - zero) / YEAR,
        periods=labels,
        source=table.source,
        notes=(
            f"Releases are dated {released[tags].min()} to {released[tags].max()}. The study "
            + (
                f"is taken to end on the table's last date, {last_day}; set `end` if not."
                if end is None
                else f"ends on {last_day}."
            ),
            roles.report(),
        ),
    )


def _days(table: Table, roles: ColumnRoles, event: str) -> tuple[Days, int]:
    """Each row's day or NaT, and the column to name in messages."""
    columns = date_columns(roles, event)
    (first, last, stated), column = read_dates(table, columns), next(iter(columns.values()))
    table.require(~stated | ~np.isnat(first), column, "is not a date. Write year-month-day, such as 2008-01-15.")
    table.require(~stated | (first == last), column, "does not give the day. Write it as 2008-01-15.")
    return first, column


def _warn_of_unused_columns(roles: ColumnRoles) -> None:
    for role in _OPTIONAL:
        near = suspects(role, [roles.table.columns[i] for i in roles.unused])
        if near and not roles.has(role):
            warn(f"{roles.table.source}: the column '{near[0]}' is not used. If it means '{role}', rename it.")
        elif role == "count" and not roles.has(role):
            warn_of_unused_counts(roles, role)


def _link_rows(
    table: Table, tag_at: int, date_at: int, event: np.ndarray, dates: np.ndarray, shared: list[np.ndarray]
) -> np.ndarray:
    """For each row, the row that holds its tag's fate."""
    rows, moves = np.arange(len(table)), event == _MOVED
    named = ~table.missing(tag_at)
    table.require(named | ~moves, tag_at, "does not say which tag moved. Fill it in.")
    tag = pd.factorize(table.text(tag_at))[0]
    tag = np.where(named, tag, len(table) + rows)
    twice = pd.Series(np.where(moves, -1 - rows, tag)).duplicated()
    table.require(~twice, tag_at, "already has a fate in an earlier row. Give each release its own name.")
    fate_row = np.full(2 * len(table), -1)
    fate_row[tag[~moves]] = rows[~moves]
    last_row = fate_row[tag]
    ends = (last_row >= 0) & (~moves | (event[last_row] != UNSEEN))
    table.require(ends, tag_at, "has moves but no end. Add a row where it was recaptured, died or detached.")
    same = np.all([column == column[last_row] for column in shared], axis=0)
    table.require(same, tag_at, "has rows that differ in release, type or count. Repeat those in each of its rows.")
    table.require(~(dates > dates[last_row]), date_at, "is a move after the tag's end. Correct it.")
    return last_row


def _check_tracks(
    table: Table,
    date_at: int,
    region_at: int,
    last_row: np.ndarray,
    kind: np.ndarray,
    event: np.ndarray,
    dates: np.ndarray,
    flat: np.ndarray,
    origin: np.ndarray,
    region: np.ndarray,
) -> None:
    moves = event == _MOVED
    recording = (kind == POPUP) | ((kind == ARCHIVAL) & ~(dates > flat))
    table.require(recording | ~moves, date_at, "is a move after the battery's end. Correct one of the two dates.")
    order = np.lexsort((~moves, dates, last_row))
    before = origin.copy()
    follows = last_row[order[1:]] == last_row[order[:-1]]
    before[order[1:][follows]] = region[order[:-1][follows]]
    table.require(
        moves | ~recording | (event == UNSEEN) | (region == before),
        region_at,
        "is not where this tag's track left it. Add a 'moved' row, or give an archival tag its `battery_end`.",
    )


def _periods(length: Duration, zero: float, first: float, finish: float, source: str) -> tuple[list[float], list[str]]:
    limits.require_within((finish - first) / length.seconds, limits.PERIODS, f"{source}: periods", "Lengthen `period`.")
    if length.seconds < DAY:
        raise InputError(f"{source}: dates cannot fill periods of {length}. Give a `period` of a day or more.")
    starts = [length.after(zero, number) for number in range(int((finish - zero) / length.seconds) + 2)]
    starts = [start for start in starts[int(np.searchsorted(starts, first, side="right")) - 1 :] if start < finish]
    letters = 10 if not length.months or length.months % 1 else 7 if length.months % 12 else 4
    return starts, [date_text(start)[:letters] for start in starts]
