"""Numbers that belong to periods or groups, for the formulas of a model."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmtag.common.errors import InputError
from ibmtag.common.text import listing
from ibmtag.estimators.reading.periods import positions
from ibmtag.estimators.recaptures import Recaptures
from ibmtag.tables import Table, TableOptions, read_table
from ibmtag.tables.names import fold, is_missing
from ibmtag.tables.numbers import is_number
from ibmtag.tables.read import Source
from ibmtag.tables.roles import ColumnRoles

_NAMES = {"period": [("date", "time", "occasion"), ("year",), ("quarter", "month", "season", "cohort")]}


def with_covariates(
    tables: dict[str, Recaptures], by: Sequence[str], path: Source, options: TableOptions
) -> tuple[dict[str, Recaptures], str]:
    """Each group's table with its covariates, and a note of what was taken."""
    table = read_table(path, ["period", *_NAMES["period"], *by], **options)
    keys = {place: table.index(name) for place, name in enumerate(by) if table.has(name)}
    roles = ColumnRoles(table, _NAMES)
    roles.taken |= dict.fromkeys(keys.values(), "group")
    period = roles.find("period")
    if period is None and not keys:
        raise InputError(
            f"{table.source}: has no column {listing(['period', *by])} to say what each row belongs to. Its columns "
            f"are {listing(table.columns)}. Add one."
        )
    numeric = [i for i in roles.unused if table.columns[i] and _holds_numbers(table, i)]
    values = {re.sub(r"\W+", "_", table.columns[i]).strip("_"): table.numbers(i, blank=np.nan) for i in numeric}
    if len(values) < max(len(numeric), 1):
        raise InputError(f"{table.source}: needs a column of numbers for each covariate, each with its own name.")
    roles.taken |= dict.fromkeys(numeric, "covariates")
    labels = next(iter(tables.values())).labels
    place = np.zeros(len(table), dtype=int) if period is None else _places(table, period, labels)

    filled = {}
    for group, data in tables.items():
        own = place >= 0
        for i, column in keys.items():
            own &= np.array([fold(cell) == fold(group.splitlines()[i]) for cell in table.text(column)], dtype=bool)
        if not own.any():
            raise InputError(f"{table.source}: has no row for the group {listing(group.splitlines())}. Add one.")
        named_by = next(iter(keys.values())) if period is None else period
        table.select(own).require(~pd.Index(place[own]).duplicated(), named_by, "is given twice. Keep one row.")
        row = pd.Index(place[own]).get_indexer(np.arange(len(labels)))
        covariates = {
            name: column[own][0] if period is None else np.where(row < 0, np.nan, column[own][row])
            for name, column in values.items()
        }
        filled[group] = data.replace(covariates=covariates)
    return filled, f"Covariates: {', '.join(values)}. {roles.report()}"


def _holds_numbers(table: Table, column: int) -> bool:
    return any(is_number(cell) for cell in set(table.text(column)) if not is_missing(cell))


def _places(table: Table, column: int, labels: Sequence[str]) -> NDArray[np.int64]:
    """Which of the data's periods each row belongs to, or -1."""
    cells = list(table.text(column))
    table.require(~table.missing(column), column, "names no period. Fill it in.")
    found = [at or fold(name) for name, at in zip([*labels, *cells], positions([*labels, *cells]), strict=True)]
    index = {at: i for i, at in enumerate(found[: len(labels)])}
    place = np.array([index.get(at, -1) for at in found[len(labels) :]], dtype=np.int64)
    if not (place >= 0).any():
        raise InputError(
            f"{table.source}: column '{table.columns[column]}' has {listing(cells, 3)}, but the periods of the "
            f"recaptures are {listing(labels, 3)}. Label them alike."
        )
    return place
