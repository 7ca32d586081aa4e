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
from ibmtag.tables import Table, TableOptions, read_table
from ibmtag.tables.names import suspects
from ibmtag.tables.read import Source

RELEASE_DATE, RELEASE_REGION = ("release_date", "rel_date"), ("release_region", "rel_region")
DATE = ("event_date", "recapture_date", "recovery_date", "rec_date")
REGION = ("event_region", "recapture_region", "recovery_region", "rec_region")
TAG, KIND, COUNT = ("tag", "tag_id", "tag_number", "id"), ("type", "tag_type", "kind"), ("count", "n")
EVENT, BATTERY_END = ("event", "fate"), ("battery_end",)
_OPTIONAL = (TAG, KIND, COUNT, EVENT, BATTERY_END)

_MOVED = "moved"
_KINDS = {kind: kind for kind in KINDS} | {"psat": POPUP, "iat": ARCHIVAL, "implanted": ARCHIVAL}
_EVENTS = {event: event for event in (RECAPTURED, _MOVED, DIED, DETACHED, UNSEEN)} | {
    "caught": RECAPTURED,
    "recovered": RECAPTURED,
    "popped up": DETACHED,
}


def read_tag_histories(
    path: Source, *, end: Any = None, period: str = "1 year", **options: Unpack[TableOptions]
) -> TagHistories:
    """Read tags on exact dates; the layout is in the manual's page on spatial estimators.

    `end` is the last day on which a recapture could have been recorded, by default the last in the table; what
    happened later is left out. Rates may change every `period`, counted from 1 January of the first year.
    """
    length = Duration.parse(period)
    table = read_table(path, [RELEASE_DATE, RELEASE_REGION, DATE, REGION, *_OPTIONAL], **options)
    _warn_of_misspelt_columns(table)
    released, dates = table.dates(RELEASE_DATE, precision="day"), table.dates(DATE, optional=True, precision="day")
    regions, (origin, region) = region_numbers(table, RELEASE_REGION, REGION)
    kind, event = choices(table, KIND, _KINDS, CONVENTIONAL), choices(table, EVENT, _EVENTS, "")
    event = np.where(event == "", np.where(np.isnat(dates) & (region < 0), UNSEEN, RECAPTURED), event)
    count = table.counts(COUNT, blank=1) if table.has(COUNT) else np.ones(len(table))
    flat = np.full_like(dates, "NaT")
    if table.has(BATTERY_END):
        flat = table.dates(BATTERY_END, optional=True, precision="day")
        table.require(~(flat < released), BATTERY_END, "is before the release. Correct it.")
    if not len(table):
        raise InputError(f"{table.source}: has no tags. Give a row for each.")

    seen = event != UNSEEN
    table.require(origin >= 0, RELEASE_REGION, "names no region. Fill it in.")
    for column, given in ((DATE, ~np.isnat(dates)), (REGION, region >= 0)):
        table.require(given | ~seen, column, "is needed for a tag that was seen again. Fill it in, or delete the row.")
        table.require(seen | ~given, column, "belongs to a tag marked as unseen. Correct the event, or clear the cell.")
    table.require(~(dates < released), DATE, "is before the release. Correct it, or delete the row.")
    possible = (kind == POPUP) | np.isin(event, [UNSEEN, RECAPTURED]) | ((kind == ARCHIVAL) & (event == _MOVED))
    if not possible.all():
        table.require(possible, EVENT, "cannot be known from this type of tag. Correct it, or the column 'type'.")

    last_row = _link_rows(table, event, dates, [released, origin, kind, count])
    flat = pd.Series(flat).groupby(last_row).transform("min").to_numpy().astype("datetime64[D]")
    _check_tracks(table, last_row, kind, event, dates, flat, origin, region)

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
        notes=(f"The study is taken to end on the table's last date, {last_day}; set `end` if not.",) * (end is None),
    )


def _warn_of_misspelt_columns(table: Table) -> None:
    used = {table.find(column) for column in (RELEASE_DATE, RELEASE_REGION, DATE, REGION, *_OPTIONAL)}
    others = [name for place, name in enumerate(table.columns) if place not in used]
    for column in _OPTIONAL:
        if not table.has(column) and (near := suspects(column[0], others)):
            warn(f"{table.source}: the column '{near[0]}' is not used. If it means '{column[0]}', rename it.")


def _link_rows(table: Table, event: np.ndarray, dates: np.ndarray, shared: list[np.ndarray]) -> np.ndarray:
    """For each row, the row that holds its tag's fate."""
    rows, moves = np.arange(len(table)), event == _MOVED
    if not moves.any() and not table.has(TAG):
        return rows
    named = ~table.missing(TAG)
    table.require(named | ~moves, TAG, "does not say which tag moved. Fill it in.")
    tag = pd.factorize(table.text(TAG))[0]
    tag = np.where(named, tag, len(table) + rows)
    twice = pd.Series(np.where(moves, -1 - rows, tag)).duplicated()
    table.require(~twice, TAG, "already has a fate in an earlier row. Give each release its own name.")
    fate_row = np.full(2 * len(table), -1)
    fate_row[tag[~moves]] = rows[~moves]
    last_row = fate_row[tag]
    ends = (last_row >= 0) & (~moves | (event[last_row] != UNSEEN))
    table.require(ends, TAG, "has moves but no end. Add a row where it was recaptured, died or detached.")
    same = np.all([column == column[last_row] for column in shared], axis=0)
    table.require(same, TAG, "has rows that differ in release, type or count. Repeat those in each of its rows.")
    table.require(~(dates > dates[last_row]), DATE, "is a move after the tag's end. Correct it.")
    return last_row


def _check_tracks(
    table: Table,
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
    table.require(recording | ~moves, DATE, "is a move after the battery's end. Correct one of the two dates.")
    order = np.lexsort((~moves, dates, last_row))
    before = origin.copy()
    follows = last_row[order[1:]] == last_row[order[:-1]]
    before[order[1:][follows]] = region[order[:-1][follows]]
    table.require(
        moves | ~recording | (event == UNSEEN) | (region == before),
        REGION,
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
