"""A user's table: cells of text, and typed columns on request. Every error names the line and the value."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, cached_property
from itertools import filterfalse
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ibmtag.common.errors import InputError, warn
from ibmtag.common.text import listing
from ibmtag.tables import dates, numbers
from ibmtag.tables.dates import Days, Precision
from ibmtag.tables.names import LATITUDE, LONGITUDE, TOTAL, Unreadable, bare_key, clean, is_missing, key

Column = str | int | Sequence[str]
"""A column's name, its index, or the names it may go by, best first. Case, spacing and units do not matter."""
Filter = Mapping[str, Any]
"""Column names, each with the value, or list of values, that a row must have."""


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    source: str  # the file, and the sheet or member, for messages
    columns: tuple[str, ...]
    cells: NDArray[np.object_]  # (rows, columns) of trimmed text
    lines: NDArray[np.int64]  # where each row is in the file
    preamble: tuple[tuple[str, ...], ...] = ()  # the rows above the header
    delimiter: str | None = None  # None for a spreadsheet
    decimal: str | None = None
    date_order: str | None = None
    unfiltered: "Table | None" = None  # a few rows may not show the decimal mark or date order that all of them do

    def __len__(self) -> int:
        return len(self.cells)

    def __repr__(self) -> str:
        return f"<Table {self.source}: {len(self):,} rows of {listing(self.columns)}>"

    def find(self, column: Column) -> int | None:
        """The index of a column, or None if the table lacks it."""
        if isinstance(column, int):
            return column
        for name in [column] if isinstance(column, str) else column:
            for form, wanted in ((str, name), (key, key(name)), (bare_key, key(name))):
                found = [i for i, have in enumerate(self.columns) if wanted and form(have) == wanted]
                if len(found) > 1:
                    places = " and ".join(str(i + 1) for i in found)
                    raise InputError(f"{self.source}: columns {places} are both '{name}'. Rename or delete one.")
                if found:
                    return found[0]
        return None

    def has(self, *columns: Column) -> bool:
        return all(self.find(column) is not None for column in columns)

    def index(self, column: Column) -> int:
        found = self.find(column)
        if found is None:
            names = [column] if isinstance(column, str | int) else column
            others = f" (or {listing(names[1:], 4)})" if names[1:] else ""
            raise InputError(
                f"{self.source}: has no column '{names[0]}'{others}. Its columns are {listing(self.columns, 40)}. "
                "Check the name, or the row of column names."
            )
        return found

    def name(self, column: Column) -> str:
        """The column's name as the file spells it."""
        return self.columns[self.index(column)]

    def text(self, column: Column) -> NDArray[np.object_]:
        return self.cells[:, self.index(column)]

    def missing(self, column: Column) -> NDArray[np.bool_]:
        """Which cells are blank, a dash, NA or the like."""
        return self._convert(column, lambda cell: False, bool, True)

    def numbers(
        self, column: Column, *, blank: float | None = None, minimum: float = -np.inf, maximum: float = np.inf
    ) -> NDArray[np.float64]:
        """Missing cells become `blank` (NaN will do), and are errors without it."""
        return self._numbers(column, blank, minimum, maximum, counts=False)

    def counts(self, column: Column, *, blank: float | None = None) -> NDArray[np.float64]:
        """Numbers of fish: never negative, perhaps fractional, and 1,048 is a thousand and more."""
        return self._numbers(column, blank, 0, 1e15, counts=True)

    def integers(
        self, column: Column, *, blank: int | None = None, minimum: float = -1e15, maximum: float = 1e15
    ) -> NDArray[np.int64]:
        values = self._numbers(column, blank, minimum, maximum, counts=True)
        self.require(values == np.round(values), column, "is not a whole number. Correct it.")
        return values.astype(np.int64)

    def dates(self, column: Column, *, optional: bool = False, precision: Precision = "month") -> Days:
        """Missing cells are NaT if `optional`. A cell as coarse as `precision` gives its first day."""
        return self.date_spans(column, optional=optional, precision=precision)[0]

    def date_spans(self, column: Column, *, optional: bool = False, precision: Precision = "month") -> Days:
        """Two rows: the first and the last day that each cell may mean."""
        orders = cache(lambda: {self.date_order} if self.date_order else self._date_orders(self.index(column)))
        short_years = []

        def parse(cell: str) -> tuple[date, date]:
            span = dates.parse(cell, orders, precision)
            if span.short_year:
                short_years.append(f"'{cell}' as {span.first}")
            return span.first, span.last

        days = self._convert(column, parse, "datetime64[D]", ("NaT", "NaT") if optional else None)
        if short_years:
            warn(f"{self.source}: two-digit years were read as 1950 to 2049, {short_years[0]}. If not, write all four.")
        return days.reshape(-1, 2).T

    def longitudes(self, column: Column = LONGITUDE, *, blank: float | None = None) -> NDArray[np.float64]:
        """Degrees east, in the file's own convention."""
        return self._degrees(column, blank, "EW", 360, "a longitude. Write it as 150.5, -170, 150.5E or 150 30 E.")

    def latitudes(self, column: Column = LATITUDE, *, blank: float | None = None) -> NDArray[np.float64]:
        return self._degrees(column, blank, "NS", 90, "a latitude. Write it as -4.5, 4.5S or 4 30 S, up to 90.")

    def select(self, rows: ArrayLike) -> "Table":
        """The rows given by a mask or by indices."""
        rows = np.asarray(rows)
        return replace(self, cells=self.cells[rows], lines=self.lines[rows], unfiltered=self._whole)

    def joined(self, columns: Sequence[Column], separator: str) -> "Table":
        """A table in which the first of `columns` holds them all, for a value that is spread over several."""
        indices = [self.index(column) for column in columns]
        if len(indices) == 1:
            return self
        cells = self.cells.copy()
        cells[:, indices[0]] = [
            "" if is_missing(row[0]) else separator.join(filterfalse(is_missing, row)) for row in cells[:, indices]
        ]
        return replace(self, cells=cells, unfiltered=self._whole)

    def where(self, wanted: Filter | None) -> "Table":
        """The rows that have the wanted values. A value that no row has is an error that lists those there are."""
        return self.select(self.matches(wanted)) if wanted else self

    def matches(self, wanted: Filter | None) -> NDArray[np.bool_]:
        """Which rows `where` keeps."""
        keep = np.ones(len(self), dtype=bool)
        for column, values in (wanted or {}).items():
            codes, present = pd.factorize(self.text(column)[keep])
            chosen: list[int] = []
            for value in values if isinstance(values, list | tuple | set | range | np.ndarray) else [values]:
                chosen += (found := numbers.matching(clean(str(value)), present))
                if not found:
                    raise InputError(
                        f"{self.source}: no row has '{value}' in column '{self.name(column)}'. "
                        f"Choose from {listing(present, 30)}."
                    )
            keep[keep] = np.isin(codes, chosen)
        return keep

    def require(self, ok: ArrayLike, column: Column, problem: str) -> None:
        """Refuse the first row that is not `ok`. `problem` follows the value: 'is too big. Correct it.'"""
        bad = np.flatnonzero(~np.asarray(ok, dtype=bool))
        if len(bad):
            self.fail(int(bad[0]), column, problem + (f" {len(bad):,} rows have this fault." if len(bad) > 1 else ""))

    def fail(self, row: int, column: Column, problem: str) -> NoReturn:
        cell = self.text(column)[row]
        shown = listing([cell]) if cell else "the empty cell"
        if TOTAL.fullmatch(next(filter(None, self.cells[row]), "")):
            problem += " A row of totals is skipped only if it comes last and adds up."
        raise InputError(f"{self.source}, line {self.lines[row]}, column '{self.name(column)}': {shown} {problem}")

    def to_frame(self) -> pd.DataFrame:
        """All columns: numbers or booleans where a column holds nothing else, otherwise text."""
        frame = pd.DataFrame({i: self._typed(i) for i in range(len(self.columns))})
        return frame.set_axis(list(self.columns), axis=1)

    def _typed(self, column: int) -> NDArray:
        cells = self.text(column)
        present = set(cells)
        if present and present <= {"True", "False"}:
            return cells == "True"
        if present and all(cell.removeprefix("-").isdecimal() and len(cell) < 19 for cell in present):
            return cells.astype(np.int64)
        if all(cell in ("", "inf", "-inf") or numbers.is_number(cell) for cell in present):
            infinite = np.isin(cells, ["inf", "-inf"])
            values = np.where(cells == "-inf", -np.inf, np.inf)
            values[~infinite] = self.select(~infinite).numbers(column, blank=np.nan)
            return values
        return np.where(cells == "", np.array(None), cells)

    def _convert(self, column: Column, parse: Callable[[str], Any], dtype: DTypeLike, blank: Any) -> NDArray:
        """Parse each distinct cell once."""
        codes, distinct = pd.factorize(self.text(column))
        values = []
        for code, cell in enumerate(distinct):
            try:
                if is_missing(cell) and blank is None:
                    raise Unreadable("gives no value. Fill it in, or delete the row.")
                values.append(blank if is_missing(cell) else parse(cell))
            except Unreadable as problem:
                self.require(codes != code, column, str(problem))
        return np.array(values, dtype=dtype)[codes]

    def _numbers(self, column: Column, blank: float | None, low: float, high: float, counts: bool) -> NDArray:
        mark = cache(lambda: self._decimal_mark(self.index(column)))

        def parse(cell: str) -> float:
            value = numbers.parse(cell, self.decimal, mark, self.delimiter, counts)
            if not low <= value <= high:
                raise Unreadable(f"is {f'below {low:g}' if value < low else f'above {high:g}'}. Correct it.")
            return value

        return self._convert(column, parse, float, blank)

    def _decimal_mark(self, column: int) -> str | None:
        cells = set(self._whole.text(column))
        if self.delimiter is None:  # a spreadsheet's own numbers say nothing of those typed into it as text
            return numbers.evident_mark(cell for cell in set(self._whole.cells[:5000].ravel()) if "," in cell)
        return numbers.evident_mark(cells) or self._whole._shared_mark

    @cached_property
    def _shared_mark(self) -> str | None:
        return numbers.evident_mark(set(self.cells[:5000].ravel()))

    def _date_orders(self, column: int) -> set[str]:
        return dates.evident_order(set(self._whole.text(column))) or dates.evident_order(
            cell for cell in set(self._whole.cells.ravel()) if cell.count("/") == 2 or cell.count("-") == 2
        )

    def _degrees(self, column: Column, blank: float | None, letters: str, most: int, what: str) -> NDArray:
        index = self.index(column)
        hemisphere = numbers.hemisphere_in(self.columns[index], letters)
        parts = [index]
        for i in range(index + 1, min(index + 4, len(self.columns))):  # minutes, seconds and N or S in columns beside
            if not numbers.continues(self.columns[i], set(self._whole.text(i)), letters):
                break
            parts.append(i)

        def parse(cell: str) -> float:
            value = numbers.degrees(cell, letters, hemisphere)
            if value is None or abs(value) > most:
                raise Unreadable(f"is not {what}")
            return value

        return self.joined(parts, " ")._convert(index, parse, float, blank)

    @property
    def _whole(self) -> "Table":
        return self if self.unfiltered is None else self.unfiltered
