"""Release sites from a table."""

import re
from typing import Any, Unpack

import numpy as np
import pandas as pd

from ibmtag.common import limits
from ibmtag.common.errors import InputError, warn
from ibmtag.tables.names import LATITUDE, LONGITUDE, suspects
from ibmtag.tables.read import Source, TableOptions, read_table
from ibmtag.tables.table import Table

_NAME = ("name", "site", "site name", "release site", "station", "location", "place", "label", "site id", "id")
_OPTIONAL = {
    "size": ("size", "box size", "size deg"),
    "tags": ("tags", "n tags", "number of tags", "tags per cohort", "tags released"),
    "releases": ("releases", "cohorts"),
    "cost": ("cost",),
}


def read_sites(path: Source, **options: Unpack[TableOptions]) -> list[dict[str, Any]]:
    """One dict per row: name, lon and lat, and size, tags, releases and cost where the row gives them."""
    table = read_table(path, [_NAME, LONGITUDE, LATITUDE, *_OPTIONAL.values()], **options)
    limits.require_within(len(table), limits.SITES, f"{table.source}: sites", "Keep fewer.")
    lon, lat, names = table.longitudes(), table.latitudes(), table.text(_NAME)
    if not len(table):
        raise InputError(f"{table.source}: has no sites. Add a row for each, with its name, lon and lat.")
    table.require(names != "", _NAME, "gives no name. Name every site.")
    table.require(~pd.Index(names).duplicated(), _NAME, "is the name of an earlier site too. Rename one.")
    sites = [{"name": n, "lon": x, "lat": y} for n, x, y in zip(names, lon.tolist(), lat.tolist(), strict=True)]
    for field, column in _OPTIONAL.items():
        if table.has(column):
            given = np.flatnonzero(~table.missing(column))
            for row, value in zip(given, _values(table.select(given), field), strict=True):
                sites[row][field] = value
        elif near := suspects(field, set(table.columns) - {table.name(_NAME)}):
            warn(f"{table.source}: column '{near[0]}' is not used. If it gives the sites' {field}, name it '{field}'.")
    return sites


def _values(table: Table, field: str) -> list[Any]:
    column = _OPTIONAL[field]
    if field == "releases":
        return [_cohorts(table, row) for row in range(len(table))]
    if field == "size" and re.search(r"\b(km|m|nmi?|miles)\b", table.name(column), re.IGNORECASE):
        raise InputError(f"{table.source}: column '{table.name(column)}' must be in degrees. Convert and rename it.")
    if field == "tags":
        return table.integers(column, minimum=0).tolist()
    return table.numbers(column, minimum=0).tolist()


def _cohorts(table: Table, row: int) -> list[int]:
    """A list such as '1 2 3', '1, 4' or '1-6'."""
    column = _OPTIONAL["releases"]
    cohorts: list[int] = []
    for item in re.split(r"[,;\s]+", re.sub(r"\s*[-–:]\s*", "-", table.text(column)[row].strip("[] "))):
        found = re.fullmatch(r"(\d{1,6})(?:\.0)?(?:-(\d{1,6}))?", item)
        if not found or not 1 <= int(found[1]) <= int(found[2] or found[1]) <= limits.PERIODS:
            table.fail(row, column, "is not a list of releases, which count from 1. Write it as 1 2 3, or as 1-3.")
        cohorts += range(int(found[1]), int(found[2] or found[1]) + 1)
    return cohorts
