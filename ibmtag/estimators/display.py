"""Results as text and as HTML, from the same blocks."""

from html import escape
from typing import Any

import numpy as np
import pandas as pd


class Displayed:
    """Prints, and shows in a notebook, as its `_blocks`: paragraphs and tables."""

    def _blocks(self) -> list[str | pd.DataFrame]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n\n".join(block if isinstance(block, str) else _text(block) for block in self._blocks() if len(block))

    def _repr_html_(self) -> str:
        return "\n".join(
            f"<p>{escape(block).replace(chr(10), '<br>')}</p>"
            if isinstance(block, str)
            else block.map(written).to_html(index=False, border=0)
            for block in self._blocks()
            if len(block)
        )


def written(value: Any) -> str:
    """Numbers to four decimals, or four figures when very small or large; nothing for a missing one."""
    if not isinstance(value, float):
        return "" if value is None or value is pd.NA else str(value)
    if np.isnan(value):
        return ""
    return f"{value:.4f}" if value == 0 or 0.001 <= abs(value) < 1e5 else f"{value:.3e}"


def decimals(values: pd.Series, places: int, unit: str = "") -> pd.Series:
    return values.map(lambda value: "" if pd.isna(value) else f"{value:.{places}f}{unit}")


def _text(table: pd.DataFrame) -> str:
    columns = []
    for place, name in enumerate(table):
        cells = [str(name), *map(written, table[name].tolist())]
        words = place == 0 or any(cell[:1].isalpha() for cell in cells[1:])
        width = max(map(len, cells))
        columns.append([cell.ljust(width) if words else cell.rjust(width) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))
