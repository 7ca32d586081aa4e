"""What a section of the page is made of. All text is plain: the page escapes it."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from ibmtag.report.wording import MISSING, number


class Picture(NamedTuple):
    """`draw` is called once, and the figure of its axes becomes figures/`name`.png and .pdf."""

    name: str
    caption: str
    draw: Callable[[], Axes | Sequence[Axes]]


class Column(NamedTuple):
    title: str
    show: Callable[[float], str] = number  # for numbers; text is shown as it is
    meaning: str = ""


class Cell(NamedTuple):
    text: str
    value: float | None = None  # to sort by
    missing: bool = False


@dataclass(frozen=True)
class PageTable:
    """Sorts by any column. `columns` that `frame` lacks are left out.

    `menus` maps text columns to the value first shown, and `search` names the column for a search box.
    """

    name: str
    caption: str
    frame: pd.DataFrame
    columns: Mapping[str, Column]
    menus: Mapping[str, str] = field(default_factory=dict)
    search: str | None = None

    @property
    def shown(self) -> dict[str, Column]:
        return {name: column for name, column in self.columns.items() if name in self.frame}

    def is_number(self, name: str) -> bool:
        return pd.api.types.is_numeric_dtype(self.frame[name])

    def choices(self, name: str) -> list[str]:
        return list(self.frame[name].dropna().unique())

    def rows(self) -> Iterator[tuple[bool, list[Cell]]]:
        """Whether each is shown at first, and its cells."""
        columns = self.shown
        for row in self.frame.to_dict("records"):
            visible = all(row[name] == value for name, value in self.menus.items())
            yield visible, [_cell(row[name], column) for name, column in columns.items()]


@dataclass(frozen=True)
class Section:
    """A `folded` section shows only its title until the reader opens it."""

    title: str
    paragraphs: Sequence[str] = ()
    pictures: Sequence[Picture] = ()
    tables: Sequence[PageTable] = ()
    folded: bool = True


def _cell(value: Any, column: Column) -> Cell:
    if isinstance(value, str):
        return Cell(value)
    if pd.isna(value) or not math.isfinite(value):
        return Cell(MISSING, missing=True)
    return Cell(column.show(value), float(value))
