"""One table with a row for each tag, or for each batch of tags that met the same fate."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmtag.common.errors import InputError, warn
from ibmtag.tables import numbers
from ibmtag.tables.roles import ColumnRoles
from ibmtag.tables.table import Column, Filter, Table
from ibmtag.tables.tags import events
from ibmtag.tables.tags.programme import Programme

_YES, _NO = ("1", "1.0", "yes", "y", "true", "t", "x"), ("0", "0.0", "no", "n", "false", "f")


def read_one_table(roles: ColumnRoles, where: Filter | None, by: events.Groups) -> Programme:
    table = roles.table.where(where)
    roles.use(where or (), "filter")
    releases, recaptures = events.read_releases(table, roles, by), events.read_recaptures(table, roles, by)
    releases["release"] = events.labels(table, roles.find("release"))
    recaptures["release"] = np.arange(len(table))
    flags = _find_if(roles, "recovered", lambda cells: bool(cells & {*_YES, *_NO}) and not _any_above_one(cells))
    flagged = np.full(len(table), np.nan) if flags is None else _flags(table, flags)
    releases["released"], recaptures["count"] = _numbers(table, roles, releases)
    _warn_of_repeated_tags(table, roles.find("tag"))

    dated = recaptures["earliest"].notna()
    claimed = (flagged == 1) | dated | ((recaptures["date_stated"] | recaptures["lon"].notna()) & (flagged != 0))
    claimed &= recaptures["count"] > 0
    programme = Programme(releases, recaptures[claimed].reset_index(drop=True), source=table.source)
    return programme.without_recaptures((flagged == 0)[claimed], "a recapture date, though marked as not recovered")


def _find_if(roles: ColumnRoles, role: str, suits: Callable[[set[str]], bool]) -> int | None:
    """A column called `released` or `recovered` may hold dates, numbers, or yes and no."""
    ranks = roles.candidates(role)
    if not ranks or not (role in roles.named or suits({cell.lower() for cell in set(roles.table.text(ranks[0][0]))})):
        return None
    return roles.find(role)


def _any_above_one(cells: set[str]) -> bool:
    return any(value > 1 for cell in cells for value in numbers.readings(cell).values())


def _numbers(table: Table, roles: ColumnRoles, releases: pd.DataFrame) -> tuple[NDArray, NDArray]:
    """The fish that each row releases, and those that it recaptures if it has a recapture."""
    count = events.find_count(roles, "count")
    # A column of only 1 and 2 more likely counts the tags on a fish.
    released = _find_if(roles, "released", lambda cells: _any_above_one(cells - {"2"}))
    if released is None:
        if count is None:
            events.warn_of_unused_counts(roles, "count")
        fish = np.ones(len(table)) if count is None else table.counts(count)
        return fish, fish
    count = roles.find("recaptures") if count is None else count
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


def refuse_recaptures_alone(programme: Programme, remedy: str = "") -> None:
    """A list of recaptures looks like a programme in which every tag came back."""
    assert programme.recaptures is not None
    if (
        programme.recaptures["count"].sum() + programme.left_out["tags"].sum()
        >= programme.releases["released"].sum()
        > 0
    ):
        raise InputError(
            f"{programme.source}: every row has a recapture, so the numbers released are unknown. List the tags that "
            f"never came back too, and filter only by what was known at release.{remedy}"
        )
