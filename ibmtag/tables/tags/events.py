"""The columns of one table as releases, or as recaptures."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmtag.common.errors import InputError, warn
from ibmtag.tables import numbers
from ibmtag.tables.names import fold, key, suspects
from ibmtag.tables.roles import ColumnRoles
from ibmtag.tables.table import Table
from ibmtag.tables.tags.event_dates import date_columns, read_dates

_WIDEST_RELEASE = 20  # degrees; a greater `size` is more likely the size of a fish
_LONGEST_FISH = 600  # cm
_CENTIMETRES = {"mm": 0.1, "m": 100.0, "in": 2.54, "inch": 2.54, "inches": 2.54}
_COUNTING = re.compile(
    r"(?<![a-z])(n|nb|num|numbers?|counts?|cnt|freq\w*|total|qty|quantity|fish|tags|sum|recaptures)(?![a-z])"
)


Groups = Sequence[str] | None
"""For a fit, which needs only dates, the columns that make its groups. None reads places, lengths and fleets too."""


def read_releases(table: Table, roles: ColumnRoles, by: Groups) -> pd.DataFrame:
    """The caller fills in `release` and `released`."""
    earliest, latest, _ = read_dates(table, date_columns(roles, "release"))
    days = (latest - earliest).astype("timedelta64[s]")
    middle = earliest + np.where(earliest == latest, days, (days + np.timedelta64(1, "D")) // 2)
    frame = pd.DataFrame({"release": "", "time": middle, "lon": np.nan, "lat": np.nan, "size": np.nan})
    frame = frame.assign(released=np.nan, length_cm=np.nan, group="", area="")
    if by is not None:
        frame["group"] = group_labels(table, by)
        roles.use(by, "group")
    else:
        frame["group"] = labels(table, roles.find("group"))
        frame["lon"], frame["lat"] = _positions(table, roles, "release")
        if frame["lon"].isna().any():
            frame["area"] = np.where(frame["lon"].isna(), labels(table, roles.find("area")), "")
        frame["size"], frame["length_cm"] = _sizes(table, roles), read_lengths(table, roles)
    return frame.assign(earliest=earliest, latest=latest, line=table.lines)


def read_recaptures(table: Table, roles: ColumnRoles, by: Groups) -> pd.DataFrame:
    """The caller fills in `release` and `count`."""
    earliest, latest, stated = read_dates(table, date_columns(roles, "recapture"))
    frame = pd.DataFrame({"release": 0, "earliest": earliest, "latest": latest, "lon": np.nan, "lat": np.nan})
    frame["fleet"] = labels(table, roles.find("fleet") if by is None else None)
    if by is None:
        frame["lon"], frame["lat"] = _positions(table, roles, "recapture")
    return frame.assign(count=1.0, line=table.lines, date_stated=stated)


def labels(table: Table, column: int | None) -> NDArray[np.object_]:
    """Empty where missing. Labels that differ only in case or spacing take the first one's spelling."""
    if column is None:
        return np.full(len(table), "", dtype=object)
    codes, cells = pd.factorize(table.text(column))
    first: dict[str, str] = {}
    spelt = np.array([first.setdefault(fold(cell), cell) for cell in cells], dtype=object)
    return np.where(table.missing(column), "", spelt[codes])


def group_labels(table: Table, by: Sequence[str]) -> NDArray[np.object_]:
    """Each row's values in the columns `by`, one to a line."""
    joined = np.full(len(table), "", dtype=object)
    for place, column in enumerate(by):
        codes, cells = pd.factorize(labels(table, table.index(column)))
        values = [re.sub(r"^(\d+)\.0$", r"\1", " ".join(cell.split())) or "unknown" for cell in cells]
        joined += np.array(["\n" * bool(place) + value for value in values], dtype=object)[codes]
    return joined


def _positions(table: Table, roles: ColumnRoles, event: str) -> NDArray[np.float64]:
    if not roles.has(f"{event}_lon") and not roles.has(f"{event}_lat"):
        return np.full((2, len(table)), np.nan)
    lon = table.longitudes(roles.index(f"{event}_lon"), blank=np.nan)
    lat = table.latitudes(roles.index(f"{event}_lat"), blank=np.nan)
    return np.where(np.isnan(lon + lat), np.nan, [lon, lat])


def _sizes(table: Table, roles: ColumnRoles) -> NDArray[np.float64]:
    if (column := roles.find("size")) is None:
        return np.full(len(table), np.nan)
    if re.search(r"\b([kcm]?m|nmi?|miles)\b", table.columns[column], re.IGNORECASE):
        raise InputError(
            f"{table.source}: column '{table.columns[column]}' must be the width of the release in degrees. "
            "Convert it, or if it is the size of the fish, name it length_cm."
        )
    sizes = table.numbers(column, blank=np.nan, minimum=0)
    table.require(
        ~(sizes > _WIDEST_RELEASE) | ("size" in roles.named),
        column,
        "is too wide for a release, in degrees. If it is the size of the fish, name the column length_cm.",
    )
    return np.where(sizes > 0, sizes, np.nan)


def read_lengths(table: Table, roles: ColumnRoles) -> NDArray[np.float64]:
    """In cm, unless the column's name gives another unit. Zero or less stands for a fish that was not measured."""
    if (column := roles.find("length_cm")) is None:
        return np.full(len(table), np.nan)
    unit = re.split("[^a-z]+", table.columns[column].lower().strip(" )]."))[-1]
    lengths = table.numbers(column, blank=np.nan) * _CENTIMETRES.get(unit, 1.0)
    table.require(
        ~(lengths > _LONGEST_FISH), column, "is too long for a fish, in cm. Correct it, or name the column length_mm."
    )
    return np.where(lengths > 0, lengths, np.nan)


def mean_lengths(releases: pd.DataFrame, pool: NDArray) -> pd.Series:
    """The mean length of the measured fish, for each value of `pool`."""
    weight = releases["released"].fillna(1) * releases["length_cm"].notna()
    measured = weight.groupby(pool).sum()
    return (weight * releases["length_cm"]).groupby(pool).sum() / measured.where(measured > 0)


def find_count(roles: ColumnRoles, role: str) -> int | None:
    """The column that counts fish. One that is only called `number` may number them instead."""
    column, table = roles.find(role), roles.table
    if column is None or role in roles.named or key(table.columns[column]) not in ("n", "num", "number"):
        return column
    cells = table.text(column)
    if len(set(cells)) == len(cells) > 2:
        values = np.sort([numbers.readings(cell).get(".", np.nan) for cell in cells])
        if np.isnan(values).all() or (np.diff(values) == 1).mean() > 0.7 or len(cells) >= 200:
            name = table.columns[column]
            raise InputError(
                f"{table.source}: is '{name}' a number of fish, or the number of a tag? It differs on every row. "
                f"Say which with `columns` (--column {role}={name}, or --column tag={name})."
            )
    return column


def warn_of_unused_counts(roles: ColumnRoles, role: str) -> None:
    """For a table whose rows were each taken as one fish."""
    table = roles.table
    for i in roles.unused:
        name = re.sub("(?<=[a-z])(?=[A-Z])", " ", table.columns[i][:200]).lower()
        counting = _COUNTING.search(name) or suspects("released", [name]) or suspects("count", [name])
        if counting and not re.search(r"(?<![a-z])(tag|id|length|weight|age|date|year)(?![a-z])", name):
            values = set(table.text(i)[~table.missing(i)])
            if values - {"0", "1"} and all(map(numbers.is_number, values)):
                warn(
                    f"{table.source}: each row was taken as one fish, and column '{table.columns[i]:.60}' was not "
                    f'used. If it counts fish, name it with `columns` (--column "{role}={table.columns[i]:.60}").'
                )
