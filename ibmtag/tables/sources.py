"""From a file of any kind to the text or the sheets inside it."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import datetime, time
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from ibmtag.common import limits
from ibmtag.common.errors import InputError
from ibmtag.common.text import listing, read_bytes, require_size, unpacking
from ibmtag.tables.names import key

Rows = Iterator[tuple[int, list[str]]]
"""Each row's line number and cells."""

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_TABLE_SUFFIXES = ({".csv", ".tsv", ".tab", ".inp", ".xlsx", ".xlsm", ".xls", ".ods"}, {".txt", ".dat", ""})
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]{1,9})(\d{1,12})["'][^<>]*(?<!/)>""")


def open_source(path: Path, sheet: str | None) -> tuple[str, bytes, str | None]:
    """The name and content of the file, or of the table in a zip archive, and `sheet` if it is still to be found."""
    raw = read_bytes(path)
    if not raw.startswith(_ZIP):
        return str(path), raw, sheet
    with unpacking(str(path)), zipfile.ZipFile(io.BytesIO(raw)) as archive:
        names = archive.namelist()
        if "[Content_Types].xml" in names or "xl/workbook.xml" in names or "mimetype" in names:
            return str(path), raw, sheet
        tables = _tables_among(names)
        if not tables:
            raise InputError(f"{path}: holds no CSV, text or Excel file, only {listing(names)}. Check the download.")
        named = [name for name in names if sheet in (name, PurePosixPath(name).name)]
        if len(named or tables) > 1:
            raise InputError(f"{path}: holds several tables: {listing(tables)}. Choose one with `sheet` (--sheet).")
        member = (named or tables)[0]
        return f"{path} ({member})", _unzip(archive, member, str(path)), None if named else sheet


def _tables_among(names: list[str]) -> list[str]:
    files = [name for name in names if not re.search(r"(^|/)(__MACOSX/|\.|~\$|read_?me|licen[cs]e)|/$", name, re.I)]
    files = [name for name in files if not name.lower().endswith("_coverage.csv")] or files  # WCPFC adds these
    by_kind = ([name for name in files if PurePosixPath(name).suffix.lower() in kind] for kind in _TABLE_SUFFIXES)
    return next(filter(None, by_kind), [])


def _unzip(archive: zipfile.ZipFile, member: str, source: str) -> bytes:
    size = archive.getinfo(member).file_size
    require_size(size, source)
    with archive.open(member) as file:  # in pieces, which stop at the stated size even if that is false
        return b"".join(iter(lambda: file.read(1 << 22), b""))


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((_ZIP, _OLD_EXCEL))


def read_sheets(raw: bytes, source: str, sheet: str | None) -> dict[str, list[list[Any]]]:
    """The named sheet, or every visible one."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    if raw.startswith(_ZIP):
        _require_modest_workbook(raw, source)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        names = [about.name for about in book.sheets_metadata if about.visible == SheetVisibleEnum.Visible]
        if sheet is not None:
            names = [name for name in book.sheet_names if name == sheet]
            names = names or [name for name in book.sheet_names if key(name) == key(sheet)]
            if not names:
                raise InputError(f"{source}: has no sheet '{sheet}'. Choose from {listing(book.sheet_names)}.")
        return {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except CalamineError as error:
        raise InputError(f"{source}: cannot be read as a workbook ({error}). Save it as .xlsx or CSV.") from None


def _require_modest_workbook(raw: bytes, source: str) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell in a far corner could take all the memory."""
    with unpacking(source), zipfile.ZipFile(io.BytesIO(raw)) as archive:
        require_size(sum(info.file_size for info in archive.infolist()), source)
        for member in archive.namelist():
            content = _unzip(archive, member, source)
            height, width, filled = 0, 0, 0
            for cell in _FILLED_CELL.finditer(content):
                height, width, filled = max(height, int(cell[2])), max(width, _column_number(cell[1])), filled + 1
            require_shape(height, width, source)
            if height * width > 5_000_000 + 50 * filled:
                raise InputError(
                    f"{source}: a sheet of {filled:,} cells reaches row {height:,} and column {width:,}. "
                    "Delete the stray cells far from the table (Ctrl+End finds them), or save the sheet as CSV."
                )


@lru_cache(maxsize=1024)
def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters.upper())))


def require_shape(rows: int, columns: int, source: str) -> None:
    remedy = "Keep only the rows and columns you need."
    limits.require_within(rows, limits.TABLE_ROWS, f"{source}: rows", remedy)
    limits.require_within(columns, limits.TABLE_COLUMNS, f"{source}: columns", remedy)
    limits.require_within(rows * columns, limits.TABLE_CELLS, f"{source}: rows times columns", remedy)


def sheet_rows(sheet: list[list[Any]]) -> Rows:
    return ((line, [_as_text(value) for value in row]) for line, row in enumerate(sheet, 1))


def frame_as_sheet(frame: pd.DataFrame) -> list[list[Any]]:
    if any(frame.index.names):
        frame = frame.reset_index()
    return [list(frame.columns), *frame.astype(object).where(frame.notna(), "").to_numpy().tolist()]


def _as_text(value: Any) -> str:
    if isinstance(value, float | np.floating) and value.is_integer() and abs(float(value)) < 1e16:
        return str(int(value))
    if isinstance(value, float | np.floating) and str(value)[-4:-3] == "." and "e" not in str(value):
        return f"{value}0"  # so that the number 1.234 is never taken for the text 1.234, which may be thousands
    if isinstance(value, datetime) and value.time() == time():
        return str(value.date())
    return str(value)
