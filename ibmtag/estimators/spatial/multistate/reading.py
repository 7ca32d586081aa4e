"""The tables of a multistate study: a folder of files, each found by a word in its name."""

import os
import re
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
from ibmtag.tables import Column, Table, TableOptions, read_table
from ibmtag.tables.names import key, suspects

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".gz", ".zip")
_MONTH = ("month", "date")
_RELEASES = ("releases", "released", "tags")
_RECAPTURES = ("recaptures", "recaptured", "recoveries", "count", "number", "n")
_RELEASED_IN, _RECAPTURED_IN = ("release_month", "release_date"), ("recapture_month", "recapture_date")
_CALENDAR_MONTH = ("calendar_month", "month", "applied_at_end_of_calendar_month")
_FROM, _TO = ("from_region", "from"), ("to_region", "to")


def read_multistate(path: str | os.PathLike[str], **options: Unpack[TableOptions]) -> MultistateRecaptures:
    """Read a study from its folder, or from its recaptures file and the files beside that."""
    if isinstance(path, pd.DataFrame):
        raise InputError("multistate needs several tables. Give their folder, or build a MultistateRecaptures.")
    files = _find_files(Path(path).expanduser())
    beside: TableOptions = {**options, "sheet": None}
    grid = _Grid(files["release"], beside)
    design = grid.design()
    if "trial" in files:
        design = replace(design, efficiency=_read_efficiency(files["trial"], files["landing"], grid, beside))
    if "movement" in files:
        design = replace(design, movement_prior=_read_prior(files["movement"], grid, beside))

    table = _read(files["recapture"], [_RELEASED_IN, "release_region", _RECAPTURED_IN, _RECAPTURES], options)
    cohort = grid.period(table, _RELEASED_IN), grid.region(table, "release_region")
    place = grid.period(table, _RECAPTURED_IN), grid.region(table, "recapture_region")
    number = table.counts(_RECAPTURES) if _has(table, _RECAPTURES) else np.ones(len(table))
    if not table.has(_RECAPTURES):
        _assume(table, "recaptures", "each row is one tag")
    table.require((place[0] >= cohort[0]) | (number == 0), _RECAPTURED_IN, "is before the release. Correct it.")
    none = f"has no releases in that region in {grid.table.source}. Correct one or the other."
    table.require((design.released[cohort] > 0) | (number == 0), _RELEASED_IN, none)
    counts = np.zeros(grid.shape * 2)
    np.add.at(counts, cohort + place, number)
    try:
        return replace(design, counts=counts)
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None


def read_design(path: Path) -> MultistateRecaptures:
    """A releases table alone: a study without recaptures yet."""
    return _Grid(path, {}).design()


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

    def __init__(self, path: Path, options: TableOptions) -> None:
        table = _read(path, [_MONTH, "region", _RELEASES, "effort"], options)
        table.require(table.text("region") != "", "region", "names no region. Fill it in.")
        months, spelt = _months(table, _MONTH), table.text("region")
        names = list(spelt[~pd.Index(_folded(spelt)).duplicated()])
        self.table, self.start, self.end = table, months.min(), months.max()
        self.regions = sorted(names, key=int) if all(name.isdecimal() for name in names) else names
        self.shape = int((self.end - self.start).astype(int)) + 1, len(names)
        what = f"{table.source}: {self.shape[0]:,} months ({self.start} to {self.end}) times {len(names):,} regions"
        limits.require_within(
            self.shape[0] * len(names), limits.MULTISTATE_STRATA, what, "Check the dates, or merge regions."
        )

    def period(self, table: Table, column: Column) -> np.ndarray:
        months = _months(table, column)
        outside = f"is outside {self.start} to {self.end}. Correct it, or add that month to {self.table.source}."
        table.require((months >= self.start) & (months <= self.end), column, outside)
        return (months - self.start).astype(int)

    def region(self, table: Table, column: Column) -> np.ndarray:
        names = table.text(column)
        index = pd.Index(_folded(self.regions)).get_indexer(_folded(names))
        for row in np.flatnonzero(index < 0).tolist():
            table.fail(row, column, f"is not a region of {self.table.source}. {suggest(names[row], self.regions)}")
        return index

    def design(self) -> MultistateRecaptures:
        """A month and region without a row has none of what the table's columns give."""
        table = self.table
        cell = self.period(table, _MONTH), self.region(table, "region")
        table.require(
            ~pd.MultiIndex.from_arrays(cell).duplicated(), _MONTH, "is given twice for this region. Keep one."
        )

        def spread(values: Array) -> Array:
            array = np.zeros(self.shape)
            array[cell] = values
            return array

        def optional(names: tuple[str, ...], needed: np.ndarray | bool, most: float = np.inf) -> Array:
            if not _has(table, names):
                return np.ones(self.shape)
            table.require(~(table.missing(names) & needed), names, "gives no value. Fill it in.")
            return spread(table.numbers(names, blank=0, minimum=0, maximum=most))

        released, effort = table.counts(_RELEASES, blank=0), optional(("effort",), True)
        if not table.has("effort"):
            _assume(table, "effort", "effort is the same in every month")
        efficiencies = ("efficiency", "reporting", *(name for name in table.columns if "efficiency" in key(name)))
        return MultistateRecaptures(
            spread(released),
            effort=effort,
            efficiency=optional(efficiencies, effort[cell] > 0, most=1),
            tag_survival=optional(("tag_survival",), released > 0, most=1),
            regions=self.regions,
            start=str(self.start),
        )


def _read(path: Path, expect: list[Column], options: TableOptions) -> Table:
    table = read_table(path, expect, **options)
    if not len(table):
        raise InputError(f"{table.source}: has no rows below its column names. Fill it in.")
    return table


def _folded(names: Iterable[str]) -> list[str]:
    return [name.casefold() for name in names]


def _months(table: Table, column: Column) -> np.ndarray:
    return table.dates(column).astype("datetime64[M]")


def _has(table: Table, names: tuple[str, ...]) -> bool:
    """Whether an optional column is there. A misspelt one must not pass for absent."""
    if table.has(names):
        return True
    for column in suspects(names[0], table.columns):
        if abs(len(key(column)) - len(key(names[0]))) < 3:
            raise InputError(f"{table.source}: has a column '{column}'. If that is '{names[0]}', rename it so.")
    return False


def _assume(table: Table, column: str, meaning: str) -> None:
    """An optional column may be there under a name of the user's own."""
    known = [_MONTH, _RELEASES, _RELEASED_IN, _RECAPTURED_IN, "tag_survival", "reporting"]
    used = {table.find(names) for names in known}
    spare = [
        name for i, name in enumerate(table.columns) if i not in used and not re.search("region|efficiency", key(name))
    ]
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
        "month": grid.period(table, _MONTH),
        "region": grid.region(table, "region"),
        "plant": _folded(table.text("plant")),
        "landings": table.numbers("landings", minimum=0),
        "searched": table.numbers("searched", blank=1, minimum=0, maximum=1) if _has(table, ("searched",)) else 1.0,
    }
    efficiency = np.zeros(grid.shape)
    for cell, value in detection_efficiency(trials, pd.DataFrame(landings)).items():
        efficiency[cell] = value
    return efficiency
