"""Reading CSV, TSV, Excel and their archives into a Table."""

import os
from collections.abc import Iterable
from itertools import chain, islice
from pathlib import Path
from typing import Any, Literal, TypeAlias, TypedDict, Unpack

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field

from ibmtag.common.errors import InputError
from ibmtag.common.settings import FilePath, Settings
from ibmtag.common.text import decode, listing
from ibmtag.tables import layout, sources
from ibmtag.tables.names import clean, key
from ibmtag.tables.sources import Rows
from ibmtag.tables.table import Column, Table

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Content = str | dict[str, list[list[Any]]]
"""A text file's text, or a workbook's sheets."""

_FRAME = "the DataFrame"


class TableOptions(TypedDict, total=False):
    """What a file may be unable to say for itself; see TableSettings."""

    sheet: str | None
    encoding: str | None
    decimal: Literal[".", ","] | None
    date_order: Literal["dmy", "mdy"] | None


class TableSettings(Settings):
    """The keys of any settings table that points at a user's table."""

    path: FilePath = Field(description="A CSV, TSV or Excel file, which may be in a zip or gzip archive.")
    sheet: str | None = Field(None, description="The sheet of a workbook, or the file in a zip, if there are several.")
    encoding: str | None = Field(None, description="The code page of a file that is not Unicode, such as cp932.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark, if the file does not show it.")
    date_order: Literal["dmy", "mdy"] | None = Field(None, description="How to read a date such as 01/02/2008.")

    @property
    def options(self) -> TableOptions:
        return {"sheet": self.sheet, "encoding": self.encoding, "decimal": self.decimal, "date_order": self.date_order}

    def read(self, expect: Iterable[Column] = ()) -> Table:
        return read_table(self.path, expect, **self.options)


def read_table(path: Source, expect: Iterable[Column] = (), **options: Unpack[TableOptions]) -> Table:
    """Read a table however it was saved. `expect` lists columns it may have, which helps to find header and sheet."""
    return parse_table(*load(path, options), expect, options)


def load(path: Source, options: TableOptions) -> tuple[str, Content]:
    """The name to use in messages, and the content."""
    for option, allowed in (("decimal", (".", ",")), ("date_order", ("dmy", "mdy"))):
        if options.get(option) not in (None, *allowed):
            raise InputError(f"`{option}` cannot be '{options.get(option)}'. Choose from {listing(allowed)}.")
    if unknown := set(options) - set(TableOptions.__annotations__):
        raise TypeError(f"unexpected keyword argument {listing(sorted(unknown))}")
    if isinstance(path, pd.DataFrame):
        return _FRAME, {"": sources.frame_as_sheet(path)}
    source, raw, sheet = sources.open_source(Path(path).expanduser(), options.get("sheet"))
    if sources.is_workbook(raw):
        return source, sources.read_sheets(raw, source, sheet)
    if sheet is not None:
        raise InputError(f"{source}: has no sheet or file '{sheet}'. Leave `sheet` out.")
    text = decode(raw, source, options.get("encoding"))
    sources.require_shape(text.count("\n"), 1, source)
    return source, text


def parse_table(source: str, content: Content, expect: Iterable[Column], options: TableOptions) -> Table:
    expected = {key(str(name)) for names in expect for name in ([names] if isinstance(names, str | int) else names)}
    delimiter = None
    if isinstance(content, str):
        if content.lstrip()[:15].lower().startswith(("<!doctype", "<html", "<?xml")):
            raise InputError(f"{source}: is a web page or XML, not a table. Download it again, or save it as CSV.")
        delimiter = layout.find_delimiter(content, expected)
        rows = layout.text_rows(layout.with_row_names(content, delimiter), delimiter, source)
    else:
        name = _choose_sheet(content, expected, source)
        rows = sources.sheet_rows(content.get(name, []))
        source += f" (sheet {name})" if len(content) > 1 else ""

    head = list(islice((row for row in rows if any(map(clean, row[1]))), layout.HEAD))
    if not head:
        raise InputError(f"{source}: is empty. It needs a row of column names, and rows of data below it.")
    sources.require_shape(1, max(len(cells) for _, cells in head), source)
    at = 0 if source == _FRAME else layout.find_header([cells for _, cells in head], expected)
    header = [clean(cell) for cell in head[at][1]]
    rows = chain(head[at + 1 :], rows)
    lines, cells = _body(layout.without_comments(rows, len(header), source) if delimiter else rows, len(header), source)
    used = [i for i, name in enumerate(header) if name or any(cells[:, i])]
    table = Table(
        source,
        tuple(header[i] for i in used),
        cells if len(used) == len(header) else cells[:, used],
        lines,
        tuple(tuple(filter(None, map(clean, cells))) for _, cells in head[:at]),
        delimiter,
        options.get("decimal"),
        options.get("date_order"),
    )
    return layout.without_extras(table)


def _choose_sheet(sheets: dict[str, list[list[Any]]], expected: set[str], source: str) -> str:
    scores = {}
    for name, sheet in sheets.items():
        head = [cells for _, cells in sources.sheet_rows(sheet[: layout.HEAD]) if any(cells)]
        if head:
            names = max(layout.matches(cells, expected) for cells in head)
            scores[name] = (min(names, 2), len(head) > 1 and len(head[0]) > 1)
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        raise InputError(f"{source}: has several sheets: {listing(best)}. Choose one with `sheet` (--sheet).")
    return best[0] if best else ""


def _body(rows: Rows, width: int, source: str) -> tuple[NDArray[np.int64], NDArray[np.object_]]:
    """The rows that are not blank, in blocks, so that equal cells share one string."""
    lines, blocks, count = [np.empty(0, dtype=np.int64)], [np.empty((0, width), dtype=object)], 0
    while True:
        numbers, flat = [], []
        for line, cells in islice(rows, 1 + 500_000 // width):
            numbers.append(line)
            flat += cells if len(cells) == width else layout.fitted(cells, width, f"{source}, line {line}")
        if not numbers:
            return np.concatenate(lines), np.concatenate(blocks)
        count += len(numbers)
        sources.require_shape(count, width, source)
        codes, distinct = pd.factorize(np.array(flat, dtype=object))
        cleaned = np.array([clean(cell) for cell in distinct], dtype=object)
        codes = codes.reshape(-1, width)
        filled = (cleaned != "")[codes].any(axis=1)
        lines.append(np.array(numbers)[filled])
        blocks.append(cleaned[codes[filled]])
