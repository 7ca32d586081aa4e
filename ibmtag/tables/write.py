"""Writing tables that spreadsheets open safely and that read back exactly."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ibmtag.common.text import write_text
from ibmtag.tables.names import FORMULA


def from_one(count: int) -> range:
    return range(1, count + 1)


def long_form(labels: Mapping[str, Any], **columns: ArrayLike) -> pd.DataFrame:
    """A label is one text for all rows, or the values along the next axis. Columns broadcast against the axes."""
    axes = {name: pd.Index(values) for name, values in labels.items() if not isinstance(values, str)}
    shape = tuple(len(values) for values in axes.values())
    grid = dict(zip(axes, np.indices(shape), strict=True))
    table = {name: axes[name].take(grid[name].ravel()) if name in grid else value for name, value in labels.items()}
    table |= {name: np.broadcast_to(values, shape).ravel() for name, values in columns.items()}
    return pd.DataFrame(table, index=pd.RangeIndex(int(np.prod(shape))))


def write_csv(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write the columns, without the index. Equal frames give equal bytes, and floats keep every digit."""
    columns = [_cells(frame.iloc[:, i]) for i in range(frame.shape[1])]
    lines = [",".join(_text(name) for name in frame.columns), *map(",".join, zip(*columns, strict=True))]
    text = "\n".join(lines) + "\n"
    # Excel takes a file without a byte-order mark for the local code page, and garbles its names.
    write_text(text if text.isascii() else "\ufeff" + text, Path(path))


def _cells(column: pd.Series) -> list[str]:
    if column.dtype == object:  # 1, 1.0 and True are equal, but are not written alike
        return ["" if gap else _text(value) for value, gap in zip(column, column.isna(), strict=True)]
    if column.dtype.kind == "f":
        values = column.to_numpy(dtype=float, na_value=np.nan) + 0.0  # -0.0 equals 0.0
        codes, distinct = pd.factorize(values)
        texts = list(map(repr, distinct.tolist()))
    else:
        codes, distinct = pd.factorize(column)
        texts = list(distinct.astype(str)) if column.dtype.kind == "M" else [_text(value) for value in distinct]
    return np.array([*texts, ""], dtype=object)[codes].tolist()  # a gap has code -1


def _text(value: object) -> str:
    text = str(value)
    if not isinstance(value, int | float | np.number) and FORMULA.match(text.lstrip(" ")):
        text = "'" + text.lstrip(" ")
    # Quoting other programs' separators too keeps a formula from starting after one of them.
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',;|"\t\n\r') else text
