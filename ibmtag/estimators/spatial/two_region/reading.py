"""A two-region study from one long table: a row for each number, with `record` saying what it is."""

from typing import Any, Unpack

import numpy as np
import pandas as pd

from ibmtag.common import limits
from ibmtag.common.errors import InputError
from ibmtag.common.text import listing
from ibmtag.estimators.spatial.columns import choices, region_numbers
from ibmtag.estimators.spatial.two_region.data import TwoRegionRecaptures
from ibmtag.tables import Filter, Table, TableOptions, read_table
from ibmtag.tables.read import Source
from ibmtag.tables.roles import ColumnRoles, Named, Names, expected_names

REGION, PERIOD, TO_REGION, TO_PERIOD = "region", "period", "recapture_region", "recapture_period"
_NAMES: Names = {
    "record": [],
    "value": [("count", "number", "n")],
    PERIOD: [("year", "release_period", "release_year")],
    REGION: [("release_region",)],
    TO_PERIOD: [("recapture_year",)],
    TO_REGION: [],
}

_RELEASE, _RECAPTURE = (PERIOD, REGION), (PERIOD, REGION, TO_PERIOD, TO_REGION)
# Each record's field of TwoRegionRecaptures, and the columns that index it.
_RECORDS: dict[str, tuple[str, tuple[str, ...]]] = {
    "released": ("released", _RELEASE),
    "recaptured": ("counts", _RECAPTURE),
    "effort": ("effort", _RELEASE),
    "reward released": ("reward_released", _RELEASE),
    "reward recaptured": ("reward_counts", _RECAPTURE),
    "popups": ("popups", (REGION,)),
    "popups moved": ("popups_moved", (REGION,)),
    "held": ("held", ()),
    "held died": ("held_died", ()),
    "held shed": ("held_shed", ()),
    "period length": ("period", ()),
    "delay": ("delay", ()),
    "popup duration": ("popup_duration", ()),
}
_MEASURES = ("effort", "period length", "delay", "popup duration")


def read_two_region(
    path: Source, *, where: Filter | None = None, columns: Named | None = None, **options: Unpack[TableOptions]
) -> TwoRegionRecaptures:
    """Read releases, recaptures, effort and side studies, for the model `two-region`.

    Parameters
    ----------
    path : path or DataFrame
        A table with a row for each number. The manual's page on spatial estimators gives its columns and records.
    where : mapping, optional
        Keeps the rows with given values, such as ``{"species": "BFT"}``.
    columns : mapping, optional
        Names columns that are not recognised, by role, such as ``{"period": "Season"}``.
    **options
        `sheet`, `encoding`, `decimal` and `date_order`, for a file that cannot say these for itself.

    Returns
    -------
    TwoRegionRecaptures
        Its `notes` give the columns used.

    Examples
    --------
    >>> read_two_region("examples/synthetic_two_region.csv").regions  # doctest: +SKIP
    ('east', 'west')
    """
    table = read_table(path, [*expected_names(_NAMES, columns), *(where or ())], **options).where(where)
    roles = ColumnRoles(table, _NAMES, columns)
    roles.use(where or (), "filter")
    at = {role: roles.index(role) for role in _NAMES}
    records = choices(table, at["record"], {record: record for record in _RECORDS})
    for needed in ("released", "recaptured", "effort"):
        if needed not in records:
            raise InputError(f"{table.source}: has no row whose record is '{needed}'. Add those rows.")
    for column in _RECAPTURE:
        used = np.isin(records, [record for record, (_, axes) in _RECORDS.items() if column in axes])
        blank = table.text(at[column]) == "" if column in (REGION, TO_REGION) else table.missing(at[column])
        table.require(~(used & blank), at[column], "is needed for this record. Fill it in.")
        table.require(used | table.missing(at[column]), at[column], "does not apply to this record. Leave it empty.")

    placed = np.isin(records, [record for record, (_, axes) in _RECORDS.items() if axes])
    regions, numbers = region_numbers(table.select(placed), at[REGION], at[TO_REGION])
    if len(regions) != 2:
        raise InputError(
            f"{table.source}: names the regions {listing(regions)}, but this model takes exactly two. "
            "Correct the spelling, or use the model 'multistate'."
        )
    index: dict[str, np.ndarray] = {column: np.zeros(len(table), int) for column in _RECAPTURE}
    index[REGION][placed], index[TO_REGION][placed] = numbers
    periods = _periods(table, at, index)

    values = np.empty(len(table))
    measured = np.isin(records, _MEASURES)
    values[measured] = table.select(measured).numbers(at["value"], minimum=0)
    values[~measured] = table.select(~measured).counts(at["value"])
    repeated = pd.DataFrame(dict(enumerate([records, *index.values()]))).duplicated()
    table.require(~repeated, at["record"], "repeats an earlier row. Add the two together, or delete one.")

    n_cohorts = index[PERIOD][~measured & ~table.missing(at[PERIOD])].max() + 1
    fields: dict[str, Any] = {}
    for record in dict.fromkeys(records):
        (field, axes), rows = _RECORDS[record], records == record
        sizes = {PERIOD: len(periods) if record == "effort" else n_cohorts, TO_PERIOD: len(periods)}
        array = np.full([sizes.get(column, 2) for column in axes], np.nan if record == "effort" else 0.0)
        if axes:
            array[tuple(index[column][rows] for column in axes)] = values[rows]
        fields[field] = array if axes else float(values[rows][0])
    for period, region in np.argwhere(np.isnan(fields["effort"])):
        raise InputError(
            f"{table.source}: has no effort for {regions[region]} in {periods[period]}. "
            "Add that row, with 0 if there was no fishing."
        )
    return TwoRegionRecaptures(**fields, regions=regions, periods=periods, source=table.source, notes=(roles.report(),))


def _periods(table: Table, at: dict[str, int], index: dict[str, np.ndarray]) -> list[str]:
    """Every period from the first named to the last. Fills in their positions in `index`."""
    given = {column: ~table.missing(at[column]) for column in (PERIOD, TO_PERIOD)}
    numbers = {column: table.integers(at[column], blank=0) for column in given}
    named = np.concatenate([numbers[column][rows] for column, rows in given.items()])
    first, last = named.min(), named.max()
    limits.require_within(
        last - first + 1, limits.PERIODS, f"{table.source}: periods from {first} to {last}", "Number them 1, 2, 3, ..."
    )
    for column, rows in given.items():
        index[column] = np.where(rows, numbers[column] - first, 0)
    return [str(number) for number in range(first, last + 1)]
