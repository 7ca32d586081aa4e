"""Recaptures with a row for each cohort and period, as a run writes them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmtag.common.errors import InputError
from ibmtag.estimators.reading.counts import Counts
from ibmtag.estimators.reading.periods import (
    label_at,
    positions,
    refuse_repeats,
    refuse_short_periods,
    report_step,
    require_one,
    require_periods,
    step_of,
)
from ibmtag.tables import Filter, Table
from ibmtag.tables.names import key
from ibmtag.tables.roles import ColumnRoles


def read_long(table: Table, roles: ColumnRoles, groups: NDArray) -> Counts:
    cohort_at, period_at, released_at, seen_at = map(roles.index, ("cohort", "period", "released", "recaptures"))
    seen = table.counts(seen_at, blank=np.nan)
    bare = table.missing(period_at) & ~(seen > 0)  # a cohort without recaptures, as a join of two tables leaves it
    (cohort, period), labels, notes = _indices(table, cohort_at, period_at, bare)
    part = np.zeros(len(table), dtype=np.int64)
    if (part_at := roles.find("part")) is not None:
        part[~bare] = table.select(~bare).integers(part_at, minimum=1) - 1
    parts = int(part.max()) + 1
    counts = Counts(table.source, groups, labels, parts, notes)
    column, release = period * parts + part, pd.factorize(groups)[0] * len(labels) + cohort
    cell = np.where(bare, -1 - release, release * len(labels) * parts + column)
    refuse_repeats(table, cell, period_at, [released_at, seen_at])

    early = period < cohort
    table.require(
        ~early | ~(seen > 0),
        period_at,
        "is before the cohort's release. Number periods as the cohorts are numbered, not as time at liberty.",
    )
    table.require(early | bare | ~np.isnan(seen), seen_at, "gives no count. Write 0 if there were none.")
    counts.recapture(groups, cohort, column, np.nan_to_num(seen))

    stated = table.counts(released_at, blank=np.nan)
    released = pd.Series(stated).groupby(release).transform("first").to_numpy()
    table.require(~np.isnan(released), released_at, "gives no value. Give each cohort's number released.")
    table.require(
        np.isnan(stated) | (stated == released),
        released_at,
        "differs from an earlier row of the same cohort. Give the cohort's whole release on each of its rows.",
    )
    counts.release(groups, cohort, released * ~pd.Index(release).duplicated())
    return counts


def one_design(table: Table, where: Filter, by: Sequence[str]) -> Table:
    if not table.has("design") or "design" in map(key, by):
        return table
    require_one(table, "design")
    # Filters ignore case, but a site called Ideal is a whole design of its own beside the one called ideal.
    designs = table.text("design")
    exact = np.isin(designs, [str(value) for values in where.values() for value in np.atleast_1d(values)])
    return table.select(exact) if exact.sum() * len(set(designs)) == len(table) else table


def _indices(table: Table, cohort_at: int, period_at: int, bare: NDArray) -> tuple[NDArray, list[str], list[str]]:
    """Each row's cohort and period, counted from 0, the periods' labels, and notes."""
    cells = table.text(cohort_at), np.where(bare, table.text(cohort_at), table.text(period_at))
    codes, names = pd.factorize(np.concatenate(cells))
    found = positions(list(names))
    wording = np.array(["".join(filter(str.isalpha, name.lower())) for name in names], dtype=object)
    for column, own in zip((cohort_at, period_at), codes.reshape(2, -1), strict=True):
        refuse_short_periods(table.text(column), table.source)
        known = np.array([position is not None for position in found])[own]
        table.require(
            known, column, "is not a period. Write a number, a year, a month (2005-07) or a quarter (2005 Q3)."
        )
        words = {wording[i] for i in set(own[~bare]) if (at := found[i]) and at[0] == "number"}
        if len(words - {"st", "nd", "rd", "th", ""}) > 1 and not any(word.startswith(("st", "nd")) for word in words):
            other = wording[own] != wording[own[0]]  # such as Spring 2005 and Autumn 2005, which are not one period
            table.require(~other, column, "is not worded like the first period. Number the periods 1, 2, 3.")
    scales, numbers = zip(*filter(None, found), strict=True)
    if len(set(scales)) > 1:
        raise InputError(f"{table.source}: cohorts and periods are labelled in different ways. Label them alike.")
    step = step_of(np.array(numbers), scales[0])
    places = (np.array(numbers) - min(numbers)) // step
    require_periods(places.max() + 1, table.source, "Number the cohorts and the periods alike.")
    named = dict(zip(places, names, strict=True))
    labels = [named.get(i) or label_at(scales[0], min(numbers) + i * step, named[0]) for i in range(places.max() + 1)]
    return places[codes].reshape(2, -1), labels, report_step(step, table.source)
