"""Recaptures with a row for each cohort and a column for each period, or part of one."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmtag.common.errors import InputError, warn
from ibmtag.common.text import listing
from ibmtag.estimators.reading.counts import Counts
from ibmtag.estimators.reading.periods import (
    Position,
    months_in_order,
    period_headings,
    plain_heading,
    positions,
    refuse_repeats,
    refuse_short_periods,
    report_step,
    require_periods,
    step_of,
)
from ibmtag.tables import Table
from ibmtag.tables.names import TOTAL, fold
from ibmtag.tables.numbers import is_number
from ibmtag.tables.roles import ColumnRoles

_NEVER = re.compile(r"\bnever|\bnot[\W_]?(re|seen|caught)|\bun(re|seen)|\bnon[\W_]?re|at[\W_]large", re.IGNORECASE)
_TOTAL = re.compile(r"(?<![a-z])(totals?|sum|all)(?![a-z])", re.IGNORECASE)
_IN_YEAR = {"month": 12, "quarter": 4}
_ROMAN = [
    tens + ones for tens in ("", "X", "XX") for ones in ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X")
]
_PART = re.compile(r"(.*\d)(?:[ _.-]?([a-z])|[ _.-]?(?:h|part ?)(\d+)|[._](\d+))", re.IGNORECASE)


def read_matrix(table: Table, roles: ColumnRoles, groups: NDArray) -> Counts:
    table = replace(table, columns=tuple(map(plain_heading, table.columns)))
    released_at, cohort_at = roles.index("released"), roles.find("cohort")
    before = [i for i in roles.unused if i < released_at]
    before = [i for i in before if table.columns[i]] or before  # a column without a name may only number the rows
    if cohort_at is None and len(before) == 1:
        cohort_at = before[0]
        roles.use(before, "cohort")
    others = [i for i in roles.unused if table.columns[i] or i > released_at]
    never = [i for i in others if _NEVER.search(table.columns[i])]
    totals = [
        i for i in others if i not in never and (_TOTAL.search(table.columns[i]) or TOTAL.match(table.columns[i]))
    ]
    columns, labels, parts = _period_columns(table, [i for i in others if i not in never + totals], released_at)
    require_periods(len(columns), table.source)

    roles.use(columns, "recaptures")

    released = table.counts(released_at)
    unreleased = np.isin(table.cells[:, columns], ["-1", "-1.0"])  # as the R package fishmethods marks them
    cells = table.cells.copy()
    cells[:, columns] = np.where(unreleased, "", cells[:, columns])
    seen = np.column_stack([replace(table, cells=cells).counts(i, blank=np.nan) for i in columns])
    if _ends_with_sums(table, cohort_at, released):
        table = table.select(np.arange(len(table) - 1))
        released, seen, unreleased, groups = released[:-1], seen[:-1], unreleased[:-1], groups[:-1]
    counts = Counts(table.source, groups, labels, parts)
    cohort = _cohorts(table, cohort_at, pd.factorize(groups)[0], counts, [released_at, *columns])
    table.require(
        cohort < len(labels),
        released_at if cohort_at is None else cohort_at,
        f"is a release after the last period of recaptures, '{labels[-1]}'. Add its columns, or delete the row.",
    )
    early = np.arange(len(columns)) < cohort[:, None] * parts
    for row, j in np.argwhere(unreleased & ~early & (released > 0)[:, None])[:1]:
        table.fail(
            row, columns[j], "marks a period before the release, but is not before it. Check the cohort's label."
        )
    _check_triangle(table, columns, seen, early, released)
    seen = np.nan_to_num(seen)
    for i in totals:
        _check_sum(table, i, [seen.sum(axis=1), *([released] if never else [])], "the sum of the row's recaptures")
    for i in never:
        _check_sum(table, i, [released - seen.sum(axis=1)], "the number released less the recaptures")

    counts.release(groups, cohort, released)
    counts.recapture(groups, cohort, slice(None), seen)
    return counts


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
    dated = period_headings(label)
    numeric = [i for i in candidates if i not in dated and i > released_at and any(map(is_number, table.text(i)))]
    if not dated:
        if (months := months_in_order([table.columns[i] for i in numeric])) is not None:
            _require_regular(table, numeric, {i: ("month", int(at)) for i, at in zip(numeric, months, strict=True)})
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


def _cohorts(table: Table, column: int | None, group: NDArray, counts: Counts, data: list[int]) -> NDArray[np.int64]:
    """The period of each row's release, counted from 0."""
    in_order = pd.Series(group).groupby(group).cumcount().to_numpy()
    consecutive = "The rows are taken as the releases of consecutive periods."
    if column is None:
        counts.notes.append(consecutive)
        return in_order

    def distinct(places: NDArray, same: Sequence[int] = ()) -> NDArray:
        refuse_repeats(table, places * (group.max() + 1) + group, column, [*same, *data])
        return places

    names, labels = list(table.text(column)), list(counts.labels)
    refuse_short_periods(names, table.source)
    found = positions(labels + names)
    periods, own = found[: len(labels)], found[len(labels) :]
    if not any(own):
        if set(map(fold, names)) <= set(map(fold, labels)):
            return distinct(np.array([list(map(fold, labels)).index(fold(name)) for name in names]))
        own = _by_their_numbers(names, labels, group)
    if not any(own):
        distinct(np.unique(names, return_inverse=True)[1])
        counts.notes.append(consecutive)
        return in_order
    scale = next(filter(None, own))[0]
    table.require(
        [position is not None and position[0] == scale for position in own],
        column,
        "is not labelled like the other cohorts. Correct it.",
    )
    places = distinct(np.array([position[1] for position in own if position]))
    if scale == "period":
        return places
    if set(own) <= set(periods):
        return np.array([periods.index(position) for position in own])
    first = periods[0]
    if first and first[0] == "number" and first[1] >= 1800 and (scale in _IN_YEAR or places.min() >= 1800):
        years = distinct((places - 1) // _IN_YEAR[scale] if scale in _IN_YEAR else places, [column])
        if years.min() < first[1]:
            warn(f"{table.source}: the cohort of {years.min()} was taken as released at the start of {first[1]}.")
        return years - min(first[1], years.min())
    if first and first[0] in _IN_YEAR and scale in _IN_YEAR:  # such as dates down the side, and quarters along the top
        months = [(np.array(at) - 1) * (12 // _IN_YEAR[kind]) for kind, at in ((scale, places), (first[0], [first[1]]))]
        length = (periods[1][1] - first[1] if periods[1:] and periods[1] else 1) * (12 // _IN_YEAR[first[0]])
        if (months[0] >= months[1]).all():
            return distinct((months[0] - months[1]) // length, [column])
    step = step_of(places, scale)  # such as years down the side, and 1, 2, 3 along the top
    counts.notes += report_step(step, table.source)
    return (places - places.min()) // step


def _by_their_numbers(names: list[str], labels: list[str], group: NDArray) -> list[Position | None]:
    """Labels such as Jan, Mar, or I, III, or 1960*, 1962*, which show a gap though they are not periods."""
    numbers = [re.findall(r"\d{1,6}", name) for name in names]
    if all(len(found) == 1 for found in numbers):
        return [("number", int(found[0])) for found in numbers]
    if all(name.upper() in _ROMAN for name in names):
        return [("number", _ROMAN.index(name.upper()) + 1) for name in names]
    places, start = np.zeros(len(names), dtype=int), labels[0] if months_in_order(labels) is not None else names[0]
    for own in (np.flatnonzero(group == each) for each in set(group)):
        months = months_in_order([start, *(names[i] for i in own)])
        if months is None:
            return [None] * len(names)
        places[own] = months[1:] - 12 * (months[1] == 12)
    columns = months_in_order(labels)
    step = columns[1] if columns is not None and len(columns) > 1 else 1
    return [("period", int(place // step)) for place in places]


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
