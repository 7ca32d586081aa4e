"""The tables of a multistate study: a folder of files, each found by a word in its name."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from ibmtag.common import limits
from ibmtag.common.errors import InputError, suggest, warn
from ibmtag.common.text import listing
from ibmtag.estimators.spatial.multistate.data import (
    Array,
    MultistateRecaptures,
    detection_efficiency,
    movement_matrices,
)
from ibmtag.tables import Column, Table, TableOptions, dates, read_table
from ibmtag.tables.names import fold, key, suspects
from ibmtag.tables.roles import ColumnRoles, Named, Names, expected_names
from ibmtag.tables.tags.event_dates import date_columns, read_dates
from ibmtag.tables.tags.events import find_count
from ibmtag.tables.tags.vocabulary import NUMBER, OF_RELEASES, RECAPTURE, RECAPTURED, RELEASE, RELEASED, of_events

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".gz", ".zip")
_RELEASES: Names = {
    "month": [("date", "release_month", "release_date")],
    "region": [("release_region",)],
    "releases": [RELEASED, NUMBER],
    "effort": [],
    "efficiency": [("reporting",)],
    "tag_survival": [],
}
_RECAPTURES: Names = {
    **{role: ranks for role, ranks in OF_RELEASES.items() if role.endswith(("_date", "_year", "_month"))},
    "release_region": [of_events(RELEASE, ("region", "area"))],
    "recapture_region": [of_events(RECAPTURE, ("region", "area"))],
    "recaptures": [RECAPTURED, NUMBER],
}
_MONTH = ("month", "date")
_CALENDAR_MONTH = ("calendar_month", "month", "applied_at_end_of_calendar_month")
_FROM, _TO = ("from_region", "from"), ("to_region", "to")


def read_multistate(
    path: str | os.PathLike[str], *, columns: Named | None = None, **options: Unpack[TableOptions]
) -> MultistateRecaptures:
    """Read the tables of a study, for the model `multistate`.

    Parameters
    ----------
    path : path
        The study's folder, or its file of recaptures with the other files beside it. Each is found by a word in its
        name: release, recapture, and perhaps movement, trial and landing.
    columns : mapping, optional
        Names columns of the releases or recaptures that are not recognised, by role, such as ``{"effort": "weeks"}``.
    **options
        `sheet`, `encoding`, `decimal` and `date_order`, for files that cannot say these for themselves.

    Returns
    -------
    MultistateRecaptures
        Its `notes` give the files and the columns used.

    Examples
    --------
    >>> read_multistate("examples/multistate").regions  # doctest: +SKIP
    ('north', 'middle', 'south')
    """
    if isinstance(path, pd.DataFrame):
        raise InputError("multistate needs several tables. Give their folder, or build a MultistateRecaptures.")
    expected_names({**_RELEASES, **_RECAPTURES}, columns)
    files = _find_files(Path(path).expanduser())
    beside: TableOptions = {**options, "sheet": None}
    grid = _Grid(_read_roles(files["release"], _RELEASES, columns or {}, beside))
    design = grid.design()
    if "trial" in files:
        design = replace(design, efficiency=_read_efficiency(files["trial"], files["landing"], grid, beside))
    if "movement" in files:
        design = replace(design, movement_prior=_read_prior(files["movement"], grid, beside))

    roles = _read_roles(files["recapture"], _RECAPTURES, columns or {}, options)
    table, released_in, recaptured_in = roles.table, date_columns(roles, "release"), date_columns(roles, "recapture")
    cohort = grid.period(table, released_in), grid.region(table, roles.index("release_region"))
    place = grid.period(table, recaptured_in), grid.region(table, roles.index("recapture_region"))
    count = find_count(roles, "recaptures")
    if count is None:
        _assume(roles, "recaptures", "each row is one tag")
    number = np.ones(len(table)) if count is None else table.counts(count)
    early, none = "is before the release. Correct it.", f"has no releases in that region in {grid.table.source}."
    table.require((place[0] >= cohort[0]) | (number == 0), _first(recaptured_in), early)
    table.require((design.released[cohort] > 0) | (number == 0), _first(released_in), f"{none} Correct one of them.")
    counts = np.zeros(grid.shape * 2)
    np.add.at(counts, cohort + place, number)
    notes = [f"{files[word].name}: {own.report()}" for word, own in (("release", grid.roles), ("recapture", roles))]
    if others := [files[word].name for word in ("movement", "trial", "landing" * ("trial" in files)) if word in files]:
        notes.append(f"Also read: {listing(others)}.")
    try:
        return replace(design, counts=counts, notes=tuple(notes))
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None


def read_design(path: Path) -> MultistateRecaptures:
    """A releases table alone: a study without recaptures yet."""
    return _Grid(_read_roles(path, _RELEASES, {}, {})).design()


def _find_files(path: Path) -> dict[str, Path]:
    if not path.exists():
        raise InputError(f"{path}: does not exist. Give the study's folder, or its recaptures file.")
    folder, files = (path, {}) if path.is_dir() else (path.parent, {"recapture": path})
    tables = [f for f in sorted(folder.iterdir()) if f.suffix.lower() in _SUFFIXES and f.name[0] not in ".~"]
    for word in ("recapture", "release", "movement", "trial", "landing"):
        found = [file for file in tables if word in file.name.lower() and file not in files.values()]
        twin = [file for file in found if file.name.lower().replace(word, "recapture") == path.name.lower()]
        if word not in files and len(twin or found) > 1:
            names = listing(file.name for file in found)
            raise InputError(f"{folder}: {names} all have '{word}' in their names. Keep one, and rename the others.")
        if found:
            files.setdefault(word, (twin or found)[0])
    for word in ("recapture", "release", *(("trial", "landing") if "trial" in files else ())):
        if word not in files:
            raise InputError(
                f"{folder}: the multistate model needs a table with '{word}' in its name. Add {word}s.csv."
            )
    return files


class _Grid:
    """The months and regions of the releases table, which are those of the study."""

    def __init__(self, roles: ColumnRoles) -> None:
        table, self.roles = roles.table, roles
        self.month_at, self.region_at = {"date": roles.index("month")}, roles.index("region")
        if (year := table.find(("year", "release_year"))) is not None and _are_months(table, self.month_at["date"]):
            self.month_at = {"year": year, "month": self.month_at["date"]}
            roles.use([year], "month")
        table.require(table.text(self.region_at) != "", self.region_at, "names no region. Fill it in.")
        months, spelt = _months(table, self.month_at), table.text(self.region_at)
        names = list(spelt[~pd.Index(_folded(spelt)).duplicated()])
        self.table, self.start, self.end = table, months.min(), months.max()
        self.regions = sorted(names, key=int) if all(name.isdecimal() for name in names) else names
        self.shape = int((self.end - self.start).astype(int)) + 1, len(names)
        what = f"{table.source}: {self.shape[0]:,} months ({self.start} to {self.end}) times {len(names):,} regions"
        limits.require_within(
            self.shape[0] * len(names), limits.MULTISTATE_STRATA, what, "Check the dates, or merge regions."
        )

    def period(self, table: Table, columns: dict[str, int]) -> np.ndarray:
        months = _months(table, columns)
        outside = f"is outside {self.start} to {self.end}. Correct it, or add that month to {self.table.source}."
        table.require((months >= self.start) & (months <= self.end), _first(columns), outside)
        return (months - self.start).astype(int)

    def region(self, table: Table, column: Column) -> np.ndarray:
        names = table.text(column)
        index = pd.Index(_folded(self.regions)).get_indexer(_folded(names))
        for row in np.flatnonzero(index < 0).tolist():
            table.fail(row, column, f"is not a region of {self.table.source}. {suggest(names[row], self.regions)}")
        return index

    def design(self) -> MultistateRecaptures:
        """A month and region without a row has none of what the table's columns give."""
        table, roles = self.table, self.roles
        cell = self.period(table, self.month_at), self.region(table, self.region_at)
        repeated = pd.MultiIndex.from_arrays(cell).duplicated()
        table.require(~repeated, _first(self.month_at), "is given twice for this region. Keep one.")

        def spread(values: Array) -> Array:
            array = np.zeros(self.shape)
            array[cell] = values
            return array

        def optional(role: str, needed: np.ndarray | bool, most: float = np.inf) -> Array:
            if (column := roles.find(role)) is None:
                _has(table, (role,))
                return np.ones(self.shape)
            table.require(~(table.missing(column) & needed), column, "gives no value. Fill it in.")
            return spread(table.numbers(column, blank=0, minimum=0, maximum=most))

        released, effort = table.counts(roles.index("releases"), blank=0), optional("effort", True)
        efficiency, survival = optional("efficiency", effort[cell] > 0, 1), optional("tag_survival", released > 0, 1)
        if not roles.has("effort"):
            _assume(roles, "effort", "effort is the same in every month")
        return MultistateRecaptures(
            spread(released),
            effort=effort,
            efficiency=efficiency,
            tag_survival=survival,
            regions=self.regions,
            start=str(self.start),
        )


def _read(path: Path, expect: list[Column], options: TableOptions) -> Table:
    table = read_table(path, expect, **options)
    if not len(table):
        raise InputError(f"{table.source}: has no rows below its column names. Fill it in.")
    return table


def _folded(names: Iterable[str]) -> list[str]:
    return [fold(name) for name in names]


def _read_roles(path: Path, names: Names, columns: Named, options: TableOptions) -> ColumnRoles:
    named = {role: column for role, column in columns.items() if role in names}
    table = _read(path, list(expected_names(names, named)), options)
    if "efficiency" in names:  # such as magnet_efficiency
        longer = [name for name in table.columns if "efficiency" in key(name)]
        names = {**names, "efficiency": [*names["efficiency"], longer]}
    return ColumnRoles(table, names, named)


def _first(columns: dict[str, int]) -> int:
    return next(iter(columns.values()))


def _are_months(table: Table, column: int) -> bool:
    """Months of the year, and not dates."""
    return not any(map(dates.readings, set(table.text(column))))


def _months(table: Table, columns: dict[str, int]) -> np.ndarray:
    first, last = (days.astype("datetime64[M]") for days in read_dates(table, columns)[:2])
    table.require(first == last, _first(columns), "does not give a month. Write it as 2008-01, or 2008-01-15.")
    return first


def _has(table: Table, names: tuple[str, ...]) -> bool:
    """Whether an optional column is there. A misspelt one must not pass for absent."""
    if table.has(names):
        return True
    for column in suspects(names[0], table.columns):
        if abs(len(key(column)) - len(key(names[0]))) < 3:
            raise InputError(f"{table.source}: has a column '{column}'. If that is '{names[0]}', rename it so.")
    return False


def _assume(roles: ColumnRoles, column: str, meaning: str) -> None:
    """An optional column may be there under a name of the user's own."""
    table = roles.table
    _has(table, (column,))
    spare = [table.columns[i] for i in roles.unused if table.columns[i]]
    if spare:
        warn(f"{table.source}: has no column '{column}', so {meaning}. If {listing(spare)} holds it, rename that.")


def _read_prior(path: Path, grid: _Grid, options: TableOptions) -> Array:
    table = _read(path, [_CALENDAR_MONTH, _FROM, _TO, "prior"], options)
    n, shares = len(grid.regions), table.numbers("prior", minimum=0, maximum=1)
    by_month = _has(table, _CALENDAR_MONTH)
    month = table.integers(_CALENDAR_MONTH, minimum=1, maximum=12) - 1 if by_month else np.zeros(len(table), int)
    cell = month, grid.region(table, _FROM), grid.region(table, _TO)
    table.require(~pd.MultiIndex.from_arrays(cell).duplicated(), _TO, "is given twice for this move. Keep one.")
    means = np.tile(np.eye(n), (12, 1, 1))
    means[cell[:2]] = 0
    means[cell] = shares
    return movement_matrices(table.source, means if by_month else means[0], n)


def _read_efficiency(trials_path: Path, landings_path: Path, grid: _Grid, options: TableOptions) -> Array:
    table = _read(trials_path, ["plant", "seeded", "recovered"], options)
    trials = pd.DataFrame(
        {"plant": _folded(table.text("plant")), **{name: table.counts(name) for name in ("seeded", "recovered")}}
    )
    table.require(trials["recovered"] <= trials["seeded"], "recovered", "is more than were seeded. Correct it.")
    table = _read(landings_path, [_MONTH, "region", "plant", "landings"], options)
    landings = {
        "month": grid.period(table, {"date": table.index(_MONTH)}),
        "region": grid.region(table, "region"),
        "plant": _folded(table.text("plant")),
        "landings": table.numbers("landings", minimum=0),
        "searched": table.numbers("searched", blank=1, minimum=0, maximum=1) if _has(table, ("searched",)) else 1.0,
    }
    efficiency = np.zeros(grid.shape)
    for cell, value in detection_efficiency(trials, pd.DataFrame(landings)).items():
        efficiency[cell] = value
    return efficiency
