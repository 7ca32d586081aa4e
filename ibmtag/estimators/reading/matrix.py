"""Recaptures with a row for each cohort and a column for each period, or part of one."""

import re
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from ibmtag.common.errors import InputError, warn
from ibmtag.common.text import listing
from ibmtag.estimators.reading.periods import (
    Position,
    assemble,
    positions,
    refuse_repeats,
    refuse_short_periods,
    require_periods,
    step_of,
)
from ibmtag.estimators.reading.roles import Roles
from ibmtag.estimators.recaptures import Recaptures
from ibmtag.tables import Table
from ibmtag.tables.dates import month_number
from ibmtag.tables.names import TOTAL
from ibmtag.tables.numbers import is_number

_NEVER = re.compile(r"\bnever|\bnot[\W_]?(re|seen|caught)|\bun(re|seen)|\bnon[\W_]?re|at[\W_]large", re.IGNORECASE)
_TOTAL = re.compile(r"(?<![a-z])(totals?|sum|all)(?![a-z])", re.IGNORECASE)
_PART = re.compile(r"(.*\d)(?:[ _.-]?([a-z])|[ _.-]?(?:h|part ?)(\d+)|[._](\d+))", re.IGNORECASE)


def read_matrix(table: Table, roles: Roles) -> Recaptures:
    released_at = table.index(roles["released"])
    cohort_at = table.find(roles["cohort"])
    if cohort_at is None and released_at > 0:
        cohort_at = 0 if released_at == 1 else None
    others = [i for i in range(len(table.columns)) if i not in (released_at, cohort_at)]
    never = [i for i in others if _NEVER.search(table.columns[i])]
    totals = [
        i for i in others if i not in never and (_TOTAL.search(table.columns[i]) or TOTAL.match(table.columns[i]))
    ]
    columns, labels, parts = _period_columns(table, [i for i in others if i not in never + totals], released_at)
    require_periods(len(columns), table.source)

    released = table.counts(released_at)
    seen = np.column_stack([table.counts(i, blank=np.nan) for i in columns])
    if _ends_with_sums(table, cohort_at, released):
        table, released, seen = table.select(np.arange(len(table) - 1)), released[:-1], seen[:-1]
    cohort = np.arange(len(table)) if cohort_at is None else _cohorts(table, cohort_at, labels, [released_at, *columns])
    table.require(
        cohort < len(labels),
        released_at if cohort_at is None else cohort_at,
        f"is a release after the last period of recaptures, '{labels[-1]}'. Add its columns, or delete the row.",
    )
    _check_triangle(table, columns, seen, np.arange(len(columns)) < cohort[:, None] * parts, released)
    seen = np.nan_to_num(seen)
    for i in totals:
        _check_sum(table, i, [seen.sum(axis=1), *([released] if never else [])], "the sum of the row's recaptures")
    for i in never:
        _check_sum(table, i, [released - seen.sum(axis=1)], "the number released less the recaptures")

    all_released, counts = np.zeros(len(labels)), np.zeros((len(labels), len(columns)))
    all_released[cohort], counts[cohort] = released, seen
    return assemble(table.source, all_released, counts, parts, labels)


def _period_columns(table: Table, candidates: list[int], released_at: int) -> tuple[list[int], list[str], int]:
    """The columns of counts in order of time, the periods' labels, and the parts in a period."""
    names = [table.columns[i] for i in candidates]
    split = [_PART.fullmatch(name[:60]) for name in names]
    stems = Counter(found[1] for found in split if found)
    in_parts = (
        bool(stems) and max(stems.values()) > 1 and sum(stems.values()) > len(list(filter(None, positions(names))))
    )
    periods = [found[1] if found and in_parts else name for name, found in zip(names, split, strict=True)]
    label = dict(zip(candidates, periods, strict=True))
    found = dict(zip(candidates, positions(periods), strict=True))
    # Numbered periods share their wording, which tells 'Year 3' from 'Age 3'.
    wording = {i: re.sub(r"[\d\W_]|st\b|nd\b|rd\b|th\b", "", name.lower()) for i, name in label.items() if found[i]}
    usual = max(wording.values(), key=Counter(wording.values()).__getitem__, default="")
    dated = {i: at for i, at in found.items() if at and (at[0] != "number" or wording[i] == usual)}
    numeric = [i for i in candidates if i not in dated and i > released_at and any(map(is_number, table.text(i)))]
    if not dated:
        months = [month_number(table.columns[i]) for i in numeric]
        if numeric and all(months):
            return numeric, [table.columns[i] for i in numeric], 1
        raise InputError(
            f"{table.source}: none of the columns {listing(table.columns)} is a period of recaptures. Name them "
            "1, 2, 3, or by year, with 1a, 1b for parts of a period. For other layouts see `columns` (--column)."
        )
    if numeric:
        warn(f"{table.source}: the numbers in {listing(table.columns[i] for i in numeric)} are not read as recaptures.")
    refuse_short_periods((label[i] for i in dated), table.source)
    columns = sorted(dated, key=lambda i: (dated[i][1], len(table.columns[i]), table.columns[i].lower()))
    parts = _require_regular(table, columns, dated)
    return columns, [label[i] for i in columns[::parts]], parts


def _require_regular(table: Table, columns: list[int], dated: dict[int, Position]) -> int:
    places, sizes = np.unique([dated[i][1] for i in columns], return_counts=True)
    scales = {scale for scale, _ in dated.values()}
    if len(scales) > 1 or len(set(sizes)) > 1 or (np.diff(places) != step_of(places, scales.pop())).any():
        raise InputError(
            f"{table.source}: the columns {listing((table.columns[i] for i in columns), 30)} are not consecutive "
            "periods with the same parts in each. Add any that is missing, and delete columns that hold no recaptures."
        )
    return int(sizes[0])


def _ends_with_sums(table: Table, cohort_at: int | None, released: NDArray) -> bool:
    """A row of totals that has no label."""
    unlabelled = cohort_at is not None and len(table) > 2 and not table.text(cohort_at)[-1]
    return unlabelled and bool(np.isclose(released[-1], released[:-1].sum()))


def _cohorts(table: Table, column: int, labels: list[str], data: list[int]) -> NDArray[np.int64]:
    """The period of each row's release, counted from 0."""
    names = list(table.text(column))
    refuse_short_periods(names, table.source)
    found = positions(labels + names)
    periods, own = found[: len(labels)], found[len(labels) :]
    if not any(own):
        refuse_repeats(table, np.unique(names, return_inverse=True)[1], column, data)
        return np.array([labels.index(name) for name in names]) if set(names) <= set(labels) else np.arange(len(table))
    scale = next(filter(None, own))[0]
    table.require(
        [position is not None and position[0] == scale for position in own],
        column,
        "is not labelled like the other cohorts. Correct it.",
    )
    places = np.array([position[1] for position in own if position])
    refuse_repeats(table, places, column, data)
    if set(own) <= set(periods):
        return np.array([periods.index(position) for position in own])
    first = periods[0]
    if first and first[0] == "number" and first[1] >= 1800 and (scale != "number" or places.min() >= 1800):
        years = (places - 1) // {"month": 12, "quarter": 4}[scale] if scale != "number" else places
        refuse_repeats(table, years, column, [column, *data])
        if years.min() < first[1]:
            warn(f"{table.source}: the cohort of {years.min()} was taken as released at the start of {first[1]}.")
        return years - min(first[1], years.min())
    return (places - places.min()) // step_of(places, scale)  # such as years down the side, and 1, 2, 3 along the top


def _check_triangle(table: Table, columns: list[int], seen: NDArray, early: NDArray, released: NDArray) -> None:
    for j, column in enumerate(columns):
        table.require(
            ~(early[:, j] & (seen[:, j] > 0)),
            column,
            "counts recaptures before the release. Columns must be periods, not time at liberty: "
            "start each row under the period of its release.",
        )
    gaps = np.argwhere(np.isnan(seen) & ~early & (released > 0)[:, None])
    if len(gaps):
        row, j = gaps[0]
        warn(
            f"{table.source}: cells after release with no count: {len(gaps):,}, first on line {table.lines[row]} in "
            f"column '{table.columns[columns[j]]}'. They were read as 0; write 0 to confirm."
        )


def _check_sum(table: Table, column: int, sums: list[NDArray], meaning: str) -> None:
    stated = table.counts(column, blank=np.nan)
    fits = [np.isnan(stated) | (np.abs(stated - value) <= 0.51) for value in sums]
    best = max(fits, key=np.sum)
    if not best.all():
        row = int(np.argmin(best))
        table.fail(row, column, f"is not {meaning}, which is {sums[0][row]:g}. Correct the row, or delete the column.")
