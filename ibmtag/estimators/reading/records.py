"""Dated releases and recaptures, tabulated by the calendar."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmtag.common.errors import InputError, warn
from ibmtag.estimators.reading.counts import Counts
from ibmtag.estimators.reading.dated_periods import Calendar
from ibmtag.estimators.reading.periods import require_periods
from ibmtag.tables.dates import Days
from ibmtag.tables.tags.programme import Programme


def tabulate(programme: Programme, calendar: Calendar, drop_impossible: bool, rows: int) -> Counts:
    """`rows` is the number of rows that were read, for messages."""
    programme = _within(programme, calendar)
    origin = calendar.origin(_days(programme.releases.dropna(subset="earliest"))[0].min())
    programme = _possible(programme, calendar, origin)
    _report_impossible(programme, drop_impossible, rows)
    releases, recaptures = programme.releases, programme.recaptures
    assert recaptures is not None

    release, recapture = _days(releases), _days(recaptures)
    last = np.concatenate([release[0], recapture[0]]).max(keepdims=True)
    end = last if calendar.end is None else np.array([calendar.end])
    periods = int(calendar.column(end, origin)[0]) // calendar.parts + 1
    remedy = f"They run from {origin} to {last[0]}: set `start` or `end` (--start, --end)."
    require_periods(periods * calendar.parts, programme.source, remedy)

    group, cohort = releases["group"].to_numpy(object), calendar.column(release[0], origin) // calendar.parts
    counts = Counts(programme.source, group, calendar.labels(origin, periods), calendar.parts)
    counts.release(group, cohort, releases["released"].to_numpy())
    row = recaptures["release"].to_numpy()
    counts.recapture(group[row], cohort[row], calendar.column(recapture[0], origin), recaptures["count"].to_numpy())
    dates = f"Releases are dated {release[0].min()} to {release[1].max()}"
    dates += f", and recaptures {recapture[0].min()} to {recapture[1].max()}." if len(recaptures) else "."
    left_out = [
        f"Left out: {each.tags:,.0f} {'tags' if each.table == 'releases' else 'recaptures'} with {each.cause}."
        for each in programme.left_out.itertuples()
    ]
    counts.notes += [dates, *programme.notes, *left_out]
    return counts


def _days(events: pd.DataFrame) -> Days:
    return events[["earliest", "latest"]].to_numpy().astype("datetime64[D]").T


def _within(programme: Programme, calendar: Calendar) -> Programme:
    """Without what lies outside `start` and `end`."""
    start, end = (np.datetime64("NaT", "D") if day is None else day for day in (calendar.start, calendar.end))
    earliest, latest = _days(programme.releases)
    outside = (latest < start) | (earliest > end)
    if (outside | np.isnat(earliest)).all():
        raise InputError(f"{programme.source}: has no release with a date in range. Check `start`, `end` and `where`.")
    if tags := programme.releases["released"][outside].sum():
        programme = programme.noting(f"Left out: {tags:,.0f} tags released before `start` or after `end`.")
    programme = programme.with_releases(~outside)
    assert programme.recaptures is not None
    late = _days(programme.recaptures)[0] > end
    if tags := programme.recaptures["count"][late].sum():
        programme = programme.noting(f"Left out: {tags:,.0f} recaptures after `end`.")
    return programme.with_recaptures(~late)


def _possible(programme: Programme, calendar: Calendar, origin: np.datetime64) -> Programme:
    def too_vague(events: pd.DataFrame, parts: int) -> NDArray[np.bool_]:
        first, last = (calendar.column(days, origin) // parts for days in _days(events))
        return first != last

    def recaptures() -> pd.DataFrame:
        assert programme.recaptures is not None
        return programme.recaptures

    vague = f"date that does not give the {calendar.precision}"
    programme = programme.without_releases(programme.releases["released"].isna(), "no number released")
    programme = programme.without_releases(programme.releases["earliest"].isna(), "no readable release date")
    programme = programme.without_releases(too_vague(programme.releases, calendar.parts), f"a release {vague}")
    programme = programme.without_early_recaptures()
    undated = recaptures()["earliest"].isna()
    programme = programme.without_recaptures(undated & ~recaptures()["date_stated"], "a recapture but no date")
    programme = programme.without_recaptures(recaptures()["earliest"].isna(), "a recapture date that is no date")
    return programme.without_recaptures(too_vague(recaptures(), 1), f"a recapture {vague}")


def _report_impossible(programme: Programme, drop: bool, rows: int) -> None:
    faults = programme.faults
    if faults.empty:
        return
    report = f"{programme.source}: {faults['rows'].sum():,} of {rows:,} rows are impossible: {programme.causes}"
    longer = " Longer periods (--period) need less of a date." * ("does not give" in report)
    if programme.releases.empty:
        raise InputError(f"{report}. Correct them.{longer}")
    if not drop:
        raise InputError(
            f"{report}. Correct them, or set `drop_impossible` (--drop-impossible) to leave them out.{longer}"
        )
    warn(f"{report}. Their recaptures were left out; dated releases still count.")
