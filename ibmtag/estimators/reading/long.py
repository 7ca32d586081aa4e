"""Recaptures with a row for each cohort and period, as a run writes them."""

import numpy as np
import pandas as pd

from ibmtag.common.errors import InputError
from ibmtag.estimators.reading.periods import (
    assemble,
    positions,
    refuse_repeats,
    refuse_short_periods,
    require_one,
    require_periods,
    step_of,
)
from ibmtag.estimators.reading.roles import Roles
from ibmtag.estimators.recaptures import Recaptures
from ibmtag.tables import Filter, Table


def read_long(table: Table, roles: Roles, where: Filter | None) -> Recaptures:
    table = _one_design(table.where(where), where)
    (cohort, period), labels = _indices(table, roles)
    has_parts = table.has(roles["part"])
    part = table.integers(roles["part"], minimum=1) - 1 if has_parts else np.zeros(len(table), dtype=np.int64)
    parts = int(part.max()) + 1
    require_periods(len(labels) * parts, table.source)
    column = period * parts + part
    data = [table.index(roles[role]) for role in ("released", "recaptures")]
    refuse_repeats(table, cohort * len(labels) * parts + column, roles["period"], data)

    seen = table.counts(roles["recaptures"], blank=np.nan)
    early = period < cohort
    table.require(
        ~early | ~(seen > 0),
        roles["period"],
        "is before the cohort's release. Number periods as the cohorts are numbered, not as time at liberty.",
    )
    table.require(early | ~np.isnan(seen), roles["recaptures"], "gives no count. Write 0 if there were none.")
    counts = np.zeros((len(labels), len(labels) * parts))
    counts[cohort, column] = np.nan_to_num(seen)

    stated = table.counts(roles["released"], blank=np.nan)
    released = pd.Series(stated).groupby(cohort).first().reindex(range(len(labels)), fill_value=0).to_numpy()
    table.require(~np.isnan(released[cohort]), roles["released"], "gives no value. Give each cohort's number released.")
    table.require(
        np.isnan(stated) | (stated == released[cohort]),
        roles["released"],
        "differs from an earlier row of the same cohort. Give the cohort's whole release on each of its rows.",
    )
    return assemble(table.source, released, counts, parts, labels)


def _one_design(table: Table, where: Filter | None) -> Table:
    if not table.has("design"):
        return table
    require_one(table, "design")
    # Filters ignore case, but a site called Ideal is a whole design of its own beside the one called ideal.
    designs = table.text("design")
    exact = np.isin(designs, [str(value) for values in (where or {}).values() for value in np.atleast_1d(values)])
    return table.select(exact) if exact.sum() * len(set(designs)) == len(table) else table


def _indices(table: Table, roles: Roles) -> tuple[np.ndarray, list[str]]:
    """Each row's cohort and period, counted from 0, and the periods' labels."""
    columns = roles["cohort"], roles["period"]
    codes, names = pd.factorize(np.concatenate([table.text(column) for column in columns]))
    found = positions(list(names))
    for column, own in zip(columns, codes.reshape(2, -1), strict=True):
        refuse_short_periods(table.text(column), table.source)
        known = np.array([position is not None for position in found])[own]
        table.require(
            known, column, "is not a period. Write a number, a year, a month (2005-07) or a quarter (2005 Q3)."
        )
    scales, numbers = zip(*filter(None, found), strict=True)
    if len(set(scales)) > 1:
        raise InputError(f"{table.source}: cohorts and periods are labelled in different ways. Label them alike.")
    places = np.array(numbers)
    places = (places - places.min()) // step_of(places, scales[0])
    require_periods(places.max() + 1, table.source, "Number the cohorts and the periods alike.")
    named = dict(zip(places, names, strict=True))
    gap = (lambda i: str(min(numbers) + i)) if scales[0] == "number" else (lambda i: f"period {i + 1}")
    return places[codes].reshape(2, -1), [named.get(i) or gap(i) for i in range(places.max() + 1)]
