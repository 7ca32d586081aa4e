"""One table with a row for each tag, or for each batch of tags that met the same fate."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmtag.common.errors import InputError, warn
from ibmtag.tables.roles import ColumnRoles
from ibmtag.tables.table import Column, Filter, Table
from ibmtag.tables.tags import events
from ibmtag.tables.tags.programme import Programme

_YES, _NO = ("1", "1.0", "yes", "y", "true", "t", "x"), ("0", "0.0", "no", "n", "false", "f")


def read_one_table(roles: ColumnRoles, where: Filter | None, details: bool) -> Programme:
    table = roles.table.where(where)
    releases, recaptures = events.read_releases(table, roles, details), events.read_recaptures(table, roles, details)
    releases["release"] = events.labels(table, roles.find("release"))
    recaptures["release"] = np.arange(len(table))
    flagged = np.full(len(table), np.nan) if (column := roles.find("recovered")) is None else _flags(table, column)
    releases["released"], recaptures["count"] = _numbers(table, roles, releases)
    _warn_of_repeated_tags(table, roles.find("tag"))

    dated = recaptures["earliest"].notna()
    claimed = (flagged == 1) | dated | ((recaptures["date_stated"] | recaptures["lon"].notna()) & (flagged != 0))
    claimed &= recaptures["count"] > 0
    programme = Programme(releases, recaptures[claimed].reset_index(drop=True), source=table.source)
    return programme.without_recaptures((flagged == 0)[claimed], "a recapture date, though marked as not recovered")


def _numbers(table: Table, roles: ColumnRoles, releases: pd.DataFrame) -> tuple[NDArray, NDArray]:
    """The fish that each row releases, and those that it recaptures if it has a recapture."""
    count, released = roles.find("count"), roles.find("released")
    if released is None:
        if count is None:
            events.warn_of_unused_counts(roles, "count")
        fish = np.ones(len(table)) if count is None else table.counts(count)
        return fish, fish
    stated = table.counts(released)
    release = releases.groupby(["release", "time", "lon", "lat", "area", "group"], dropna=False).ngroup().to_numpy()
    first = ~pd.Index(release).duplicated()
    repeats = stated == pd.Series(stated).groupby(release).transform("first").to_numpy()
    if count is not None:
        table.require(
            repeats,
            released,
            f"differs from an earlier row of the same release. Beside '{table.columns[count]}', which counts "
            "recaptures, give the whole number released on each row. Give releases of one date a `release` id.",
        )
        return stated * first, table.counts(count, blank=0)
    if repeats.all() and (stated[~first] > 1).any():
        name = table.columns[released]
        raise InputError(
            f"{table.source}: does '{name}' count the fish of each row, or repeat the size of the whole release? "
            f'If the first, name it with `columns` (--column "count={name}"). If the second, add a column `count` '
            "with each row's number of recaptures."
        )
    return stated, stated


def _flags(table: Table, column: Column) -> NDArray[np.float64]:
    """1 for yes, 0 for no, and NaN where nothing is said."""
    codes, cells = pd.factorize(table.text(column))
    flags = np.array([1 if cell.lower() in _YES else 0 if cell.lower() in _NO else np.nan for cell in cells])[codes]
    if not np.isnan(flags).all():
        table.require(~np.isnan(flags) | table.missing(column), column, "is neither yes nor no. Write 1 or 0.")
    return flags


def _warn_of_repeated_tags(table: Table, column: int | None) -> None:
    if column is not None:
        tags = table.text(column)
        repeated = pd.Index(tags).duplicated() & ~table.missing(column)
        if repeated.any():
            warn(
                f"{table.source}: {repeated.sum():,} rows repeat a tag, the first '{tags[repeated][0]:.60}' on "
                f"line {table.lines[repeated][0]}. Each counts as a release of its own."
            )


def check_unrecovered(released: float, recaptured: float, source: str, remedy: str = "") -> None:
    """A list of recaptures alone looks like a programme in which every tag came back."""
    advice = "List the tags that never came back too, and filter only by what was known at release." + remedy
    if recaptured >= released > 0:
        raise InputError(f"{source}: every row has a recapture, so the numbers released are unknown. {advice}")
    if recaptured > 0.8 * released and released >= 20:
        warn(
            f"{source}: {recaptured:,.0f} of {released:,.0f} tags came back, so this may be a list of recaptures "
            f"and not of all the tags released. If so, every rate is wrong. {advice}"
        )
