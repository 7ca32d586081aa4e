"""Finding the table among titles, notes and totals: its delimiter, its header and its end."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from statistics import median_low

import numpy as np

from ibmtag.errors import InputError
from ibmtag.tables.names import TOTAL, bare_key, clean, key
from ibmtag.tables.numbers import is_number, readings
from ibmtag.tables.sources import Rows
from ibmtag.tables.table import Table

HEAD = 200  # rows in which the header is sought
_NOTE = re.compile(r"[#*†]|(notes?|sources?|generated|exported|end of)\b|\(\d+ rows?", re.IGNORECASE)


def text_rows(text: str, delimiter: str, source: str) -> Rows:
    reader = _reader(_lines(text), delimiter)
    line = 1
    try:
        for cells in reader:
            # A quote that is never closed would swallow the rows after it in silence.
            if reader.line_num > line and _swallows_rows(cells, delimiter):
                raise csv.Error("a quotation mark is not closed")
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, line {line}: {error}. Check the quotation marks from there on.") from None


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    inner = (line for cell in cells for line in cell.split("\n")[1:])
    return delimiter != " " and any(line.count(delimiter) >= max(len(cells) - 1, 2) for line in inner)


def _lines(text: str) -> Iterator[str]:
    return (line[0] for line in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _reader(lines: Iterable[str], delimiter: str) -> "csv._reader":
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def find_delimiter(text: str, expected: set[str]) -> str:
    """The delimiter that reveals the most expected names, and then the most rows of one width."""
    if declared := re.match(r'"?sep=([,;|\t])"?[,;\t ]*\n', text, re.IGNORECASE):
        return declared[1]
    lines = [line[:50_000] for line in islice(filter(str.strip, _lines(text)), HEAD) if line[0] != "#" or expected]

    def score(delimiter: str) -> tuple[int, int]:
        rows = [cells for line in lines for cells in _reader([line], delimiter) if len(cells) > 1]
        widths = Counter(map(len, rows))
        return max((matches(row, expected) for row in rows[:50]), default=0), max(widths.values(), default=0)

    scores = {delimiter: score(delimiter) for delimiter in "\t;|,"}
    best = max(scores, key=lambda delimiter: scores[delimiter])
    names, rows = scores[best]
    if names < 2:
        spaced_names, spaced_rows = score(" ")
        if (spaced_names >= 3 and rows == 0) or spaced_names >= 4 or (rows < len(lines) / 4 and spaced_names > names):
            return " "
        if rows == 0 and spaced_rows == len(lines) > 1:
            return " "
    return best if rows else ","


def matches(cells: list[str], expected: set[str]) -> int:
    return len(expected & {form(cell) for cell in cells[:200] for form in (key, bare_key)}) if expected else 0


def find_header(head: list[list[str]], expected: set[str]) -> int:
    """The row with the most expected names; failing that, the first that is as wide as most."""
    rows = [[clean(cell) for cell in row] for row in head]
    filled = [sum(map(bool, row)) for row in rows]
    found = [matches(row, expected) if count > 1 else 0 for row, count in zip(rows, filled, strict=True)]
    if max(found) >= 2:
        return found.index(max(found))
    usual = median_low([count for count in filled if count > 1] or [1])
    margin = min(next(i for i, cell in enumerate(row) if cell) for row in rows if any(row))
    for i, row in enumerate(rows):
        comment = row and row[0].startswith("# ") and not found[i]
        if filled[i] and not comment and filled[i] + (margin < len(row) and not row[margin]) >= usual:
            return i
    return next(i for i, count in enumerate(filled) if count)


def without_extras(table: Table) -> Table:
    """Leave out comments, repeats of the header, and the notes and totals below the data."""
    cells = table.cells
    alone = (cells != "").sum(axis=1) == 1 if cells.shape[1] > 1 else np.zeros(len(table), dtype=bool)
    keep = ~(cells == np.array(table.columns, dtype=object)).all(axis=1)
    for row in np.flatnonzero(alone):
        keep[row] = not cells[row, 0].startswith("# ")
    end = len(table)
    while end > 1 and alone[end - 1] and not is_number(_label(table, end - 1)):
        end -= 1
    # A lone name straight after the data may be an unfinished row, which its reader should refuse.
    while end < len(table) and not (
        table.lines[end] > table.lines[end - 1] + 1
        or _NOTE.match(_label(table, end))
        or TOTAL.match(_label(table, end))
    ):
        end += 1
    while end > 1 and (_NOTE.match(_label(table, end - 1)) and table.lines[end - 1] > table.lines[end - 2] + 1):
        end -= 1
    keep[end:] = False
    if end > 1 and _is_totals(table, end - 1, keep):
        keep[end - 1] = False
    return table if keep.all() else replace(table, cells=cells[keep], lines=table.lines[keep])


def _label(table: Table, row: int) -> str:
    return next(filter(None, table.cells[row]))


def _is_totals(table: Table, row: int, keep: np.ndarray) -> bool:
    """Labelled as a total, and either with a gap that no other row has, or the sum of some column."""
    if not TOTAL.fullmatch(_label(table, row)):
        return False
    for cell, above in zip(table.cells[row], table.cells[:row][keep[:row]].T, strict=True):
        if not cell and all(above):
            return True
        for mark, total in readings(cell).items():
            values = (readings(text).get(mark, 0) * times for text, times in Counter(above).items())
            if np.isclose(sum(values), total, rtol=1e-3):
                return True
    return False
