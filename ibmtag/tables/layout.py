"""Finding the table among titles, notes and totals: its delimiter, its header and its end."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from statistics import median_low
from typing import Any

import numpy as np

from ibmtag.common import limits
from ibmtag.common.errors import InputError, warn
from ibmtag.tables.names import TOTAL, bare_key, clean, key
from ibmtag.tables.numbers import is_number, readings
from ibmtag.tables.sources import Rows
from ibmtag.tables.table import Table

HEAD = 200  # rows in which the header is sought
_UNIT = re.compile(
    r"[-–]?|[(\[].*[)\]]|°.?|%|deg(rees?)?([ _]\w+)?|utc|[ymd/.-]+|years?|months?|days?|date|text|[ck]?[mg]",
    re.IGNORECASE,
)
_NOTE = re.compile(r"[#*†]|(notes?|sources?) ?:|(generated|exported|end of)\b|\(\d+ rows?", re.IGNORECASE)


def text_rows(text: str, delimiter: str, source: str) -> Rows:
    reader = _reader(map(_modest, _lines(text)), delimiter)
    line = 1
    try:
        for cells in reader:
            # A quote that is never closed would swallow the rows after it in silence.
            if reader.line_num > line and _swallows_rows(cells, delimiter):
                raise csv.Error("a quotation mark is not closed")
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, line {line}: {error}. Check the quotation marks and line ends there.") from None


def _modest(line: str) -> str:
    if len(line) > 100 * limits.TABLE_COLUMNS:
        raise csv.Error(f"a line of {len(line):,} characters is too long for a table")
    return line


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    inner = (line for cell in cells for line in cell.split("\n")[1:])
    return delimiter != " " and any(line.count(delimiter) >= max(len(cells) - 1, 2) for line in inner)


def _lines(text: str) -> Iterator[str]:
    return (line[0] for line in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _reader(lines: Iterable[str], delimiter: str) -> Any:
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


def with_row_names(text: str, delimiter: str) -> str:
    """R's write.table gives the column of row names no heading, so that the header is one cell short."""
    lines = list(islice(filter(str.strip, _lines(text)), HEAD))
    if len(lines) < 2 or any(len(line) > 50_000 for line in lines):
        return text
    header, *rows = (next(_reader([line], delimiter)) for line in lines)
    if any(len(row) != len(header) + 1 for row in rows) or not any(row[-1] for row in rows):
        return text
    quoted = all(line.startswith('"') for line in lines) and lines[0].count('"') == 2 * len(header)
    numbered = delimiter != "," and [row[0] for row in rows] == [str(i + 1) for i in range(len(rows))]
    return text.replace(lines[0], f'""{delimiter}{lines[0]}', 1) if len(header) > 1 and (quoted or numbered) else text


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


def without_comments(rows: Rows, width: int, source: str) -> Rows:
    for line, cells in rows:
        if not cells or not cells[0].startswith("# "):
            yield line, cells
        elif len(cells) == width and all(cells):
            warn(f"{source}, line {line}: starts with '# ', so it was skipped. If it is data, take the '#' away.")


def fitted(cells: list[str], width: int, place: str) -> list[str]:
    """A row as wide as the header."""
    if any(map(clean, cells[width:])):
        if not _NOTE.match(cells[0]):
            raise InputError(
                f"{place}: has {len(cells)} cells, but the header has {width}. "
                'Name every column, and put quotation marks around a cell that holds the separator, such as "1,048".'
            )
        cells = [" ".join(cells)]
    return cells[:width] + [""] * (width - len(cells))


def without_extras(table: Table) -> Table:
    """Leave out units, repeats of the header, and the totals and notes below the data."""
    cells = table.cells
    keep = ~(cells == np.array(table.columns, dtype=object)).all(axis=1)
    if len(table) > 1 and _is_units(cells[0], cells[1]):
        keep[0] = False
    end = len(table)
    while end > 1 and _may_be_note(cells[end - 1]):
        end -= 1
    # A lone name straight after the data may be an unfinished row, which its reader should refuse.
    while end < len(table) and table.lines[end] == table.lines[end - 1] + 1 and not _NOTE.match(_label(cells[end])):
        end += 1
    keep[end:] = False
    if end > 1 and _is_totals(cells[end - 1], cells[: end - 1][keep[: end - 1]]):
        keep[end - 1] = False
    return table if keep.all() else replace(table, cells=cells[keep], lines=table.lines[keep])


def _may_be_note(row: np.ndarray) -> bool:
    filled = list(filter(None, row))
    if len(filled) == 1 and len(row) > 1:
        return not filled[0][0].isdigit() and not is_number(filled[0])
    return bool(_NOTE.match(filled[0])) and sum(map(is_number, filled)) < min(2, len(row) - 1)


def _is_units(row: np.ndarray, below: np.ndarray) -> bool:
    """No digits where the data have them, and only what looks like a unit or a placeholder elsewhere."""
    units = [bool(_UNIT.fullmatch(cell)) for cell in row]
    numeric = [is_number(cell) for cell in below]
    return any(row[numeric]) and all(
        unit or (number and not re.search(r"\d", cell)) for cell, unit, number in zip(row, units, numeric, strict=True)
    )


def _label(row: np.ndarray) -> str:
    return next(filter(None, row))


def _is_totals(row: np.ndarray, above: np.ndarray) -> bool:
    """Labelled as a total, and either mostly empty or the sum of some column."""
    if not TOTAL.fullmatch(_label(row)):
        return False
    if 2 * sum(not cell and all(column) for cell, column in zip(row, above.T, strict=True)) >= max(len(row) - 1, 1):
        return True
    for cell, column in zip(row, above.T, strict=True):
        for mark, total in readings(cell).items():
            values = (readings(text).get(mark, 0) * times for text, times in Counter(column).items())
            if total and np.isclose(sum(values), total, rtol=1e-3):
                return True
    return False
