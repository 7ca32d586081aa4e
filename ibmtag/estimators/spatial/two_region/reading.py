"""A two-region study from one long table: a row for each number, with `record` saying what it is."""

from typing import Any, Unpack

import numpy as np
import pandas as pd

from ibmtag.common import limits
from ibmtag.common.errors import InputError
from ibmtag.common.text import listing
from ibmtag.estimators.spatial.columns import choices, region_numbers
from ibmtag.estimators.spatial.two_region.data import TwoRegionRecaptures
from ibmtag.tables import Table, TableOptions, read_table
from ibmtag.tables.read import Source

RECORD, VALUE = "record", ("value", "count", "number")
REGION, PERIOD = ("region", "release_region"), ("period", "year", "release_period", "release_year")
TO_REGION, TO_PERIOD = ("recapture_region",), ("recapture_period", "recapture_year")

_RELEASE, _RECAPTURE = (PERIOD, REGION), (PERIOD, REGION, TO_PERIOD, TO_REGION)
# Each record's field of TwoRegionRecaptures, and the columns that index it.
_RECORDS: dict[str, tuple[str, tuple[tuple[str, ...], ...]]] = {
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


def read_two_region(path: Source, **options: Unpack[TableOptions]) -> TwoRegionRecaptures:
    """Read releases, recaptures, effort and side studies; the layout is in the manual's page on spatial estimators."""
    table = read_table(path, [RECORD, VALUE, *_RECAPTURE], **options)
    records = choices(table, RECORD, {record: record for record in _RECORDS})
    for needed in ("released", "recaptured", "effort"):
        if needed not in records:
            raise InputError(f"{table.source}: has no row whose record is '{needed}'. Add those rows.")
    for column in _RECAPTURE:
        used = np.isin(records, [record for record, (_, columns) in _RECORDS.items() if column in columns])
        blank = table.text(column) == "" if column in (REGION, TO_REGION) else table.missing(column)
        table.require(~(used & blank), column, "is needed for this record. Fill it in.")
        table.require(used | table.missing(column), column, "does not apply to this record. Leave it empty.")

    placed = np.isin(records, [record for record, (_, columns) in _RECORDS.items() if columns])
    regions, numbers = region_numbers(table.select(placed), REGION, TO_REGION)
    if len(regions) != 2:
        raise InputError(
            f"{table.source}: names the regions {listing(regions)}, but this model takes exactly two. "
            "Correct the spelling, or use the model 'multistate'."
        )
    index: dict[tuple[str, ...], np.ndarray] = {column: np.zeros(len(table), int) for column in _RECAPTURE}
    index[REGION][placed], index[TO_REGION][placed] = numbers
    periods = _periods(table, index)

    values = np.empty(len(table))
    measured = np.isin(records, _MEASURES)
    values[measured] = table.select(measured).numbers(VALUE, minimum=0)
    values[~measured] = table.select(~measured).counts(VALUE)
    repeated = pd.DataFrame(dict(enumerate([records, *index.values()]))).duplicated()
    table.require(~repeated, RECORD, "repeats an earlier row. Add the two together, or delete one.")

    n_cohorts = index[PERIOD][~measured & ~table.missing(PERIOD)].max() + 1
    fields: dict[str, Any] = {}
    for record in dict.fromkeys(records):
        (field, columns), rows = _RECORDS[record], records == record
        sizes = {PERIOD: len(periods) if record == "effort" else n_cohorts, TO_PERIOD: len(periods)}
        array = np.full([sizes.get(column, 2) for column in columns], np.nan if record == "effort" else 0.0)
        if columns:
            array[tuple(index[column][rows] for column in columns)] = values[rows]
        fields[field] = array if columns else float(values[rows][0])
    for period, region in np.argwhere(np.isnan(fields["effort"])):
        raise InputError(
            f"{table.source}: has no effort for {regions[region]} in {periods[period]}. "
            "Add that row, with 0 if there was no fishing."
        )
    return TwoRegionRecaptures(**fields, regions=regions, periods=periods, source=table.source)


def _periods(table: Table, index: dict[Any, np.ndarray]) -> list[str]:
    """Every period from the first named to the last. Fills in their positions in `index`."""
    given = {column: ~table.missing(column) for column in (PERIOD, TO_PERIOD)}
    numbers = {column: table.integers(column, blank=0) for column in given}
    named = np.concatenate([numbers[column][rows] for column, rows in given.items()])
    first, last = named.min(), named.max()
    limits.require_within(
        last - first + 1, limits.PERIODS, f"{table.source}: periods from {first} to {last}", "Number them 1, 2, 3, ..."
    )
    for column, rows in given.items():
        index[column] = np.where(rows, numbers[column] - first, 0)
    return [str(number) for number in range(first, last + 1)]
