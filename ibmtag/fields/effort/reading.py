"""Fishing effort by cell and by month, quarter or year, from the WCPFC's files, SEAPODYM's, or a plain table."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ibmtag.common import limits
from ibmtag.common.errors import InputError, collect_warnings, warn
from ibmtag.common.grid import RegularGrid
from ibmtag.fields.effort import columns
from ibmtag.fields.effort.grid import grid_records, size_text
from ibmtag.fields.reading.grid_settings import CellSize
from ibmtag.tables import Table, TableSettings

Value = str | int | float


class EffortSettings(TableSettings):
    column: str | None = Field(None, description="The column of effort. By default 'effort', 'E', 'days' or 'hooks'.")
    where: dict[str, Value | list[Value]] = Field(
        default_factory=dict, description="Keep only the rows with these values, such as { gear = 'S' }."
    )
    fishery: str | list[str] | None = Field(None, description="Which fisheries of a SEAPODYM file, such as 'S3'.")
    resolution: CellSize | None = Field(
        None,
        description="The size of a cell in degrees: one number, or [longitude, latitude], such as [1, 0.5] for ICES "
        "rectangles. By default it follows from the positions. A logbook's single sets need it.",
    )
    position: Literal["centre", "corner"] | None = Field(
        None, description="Whether a position is its cell's centre or south-west corner. WCPFC files give the corner."
    )


@dataclass(frozen=True, eq=False)
class Effort:
    """Only cells with effort are stored: those of `months[i]` are `cells[starts[i]:starts[i + 1]]`."""

    lattice: RegularGrid
    months: NDArray[np.datetime64]  # every month from the file's first to its last
    description: str
    starts: NDArray[np.int64]
    cells: NDArray[np.int64]
    values: NDArray[np.float32]

    @property
    def yearly_mean(self) -> float:
        """The effort of a year in a cell, averaged over the cells that are ever fished."""
        return 12 * float(self.values.sum(dtype=float)) / len(self.months) / max(len(np.unique(self.cells)), 1)

    def frame(self, month: Any) -> NDArray[np.float32]:
        """The effort in each cell in a month; none outside `months`."""
        frame = np.zeros(self.lattice.shape, dtype=np.float32)
        i = int((np.datetime64(month, "M") - self.months[0]).astype(int))
        if 0 <= i < len(self.months):
            records = slice(self.starts[i], self.starts[i + 1])
            frame.flat[self.cells[records]] = self.values[records]
        return frame


def read_effort(settings: EffortSettings) -> Effort:
    """The last few tables stay in memory while their files are unchanged, since a fit opens its fleets many times."""
    try:
        status = settings.path.stat()
    except OSError:
        return _read(settings)  # which says what is wrong
    slot = _slot(settings.model_dump_json(), status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    if not slot:
        with collect_warnings() as messages:
            effort = _read(settings)
        slot.append((effort, messages))
        return effort
    effort, messages = slot[0]
    for message in messages:
        warn(message)
    return effort


@lru_cache(maxsize=16)
def _slot(*_: object) -> list[tuple[Effort, list[str]]]:
    return []


def _read(settings: EffortSettings) -> Effort:
    whole = settings.read([*columns.COLUMNS, settings.column or "effort"])
    if not len(whole):
        raise InputError(f"{whole.source}: has no rows of effort. Check the file.")
    column = whole.index(settings.column or columns.EFFORT)
    table = columns.of_fishery(whole, settings.fishery).where(settings.where)
    columns.warn_of_species(table)
    amounts = _amounts(table, column)

    # A fleet that did not fish in a month of the file had no effort then, which is not a gap in the data.
    dated, length = columns.months(whole, column)
    months = np.arange(dated.min(), dated.max() + length)
    month = (dated[np.searchsorted(whole.lines, table.lines)] - months[0]).astype(np.int64)

    position = settings.position or ("corner" if columns.is_wcpfc(table) else None)
    position = "centre" if columns.in_rectangles(table) else position
    sizes = columns.cell_sizes(table, settings.resolution)
    lattice, records, cells = grid_records(*columns.positions(table), sizes, position, table.source)

    fished = amounts[records] > 0
    records, cells, area = records[fished], cells[fished], lattice.nx * lattice.ny
    remedy = "Keep only the years that you need."
    limits.require_within(len(records) * length, limits.GRID_CELLS, f"{table.source}: cells times months", remedy)
    keys, groups = np.unique((month[records] + np.arange(length)[:, None]) * area + cells, return_inverse=True)
    values = np.bincount(groups.ravel(), np.tile(amounts[records] / length, length), len(keys))
    description = (
        f"'{table.name(column)}' in {table.source}: {amounts.sum():,.9g} in {len(table):,} rows, "
        f"{months[0]} to {months[-1]}, on {size_text(lattice.dlon, lattice.dlat)} degree cells given by their "
        + (
            "ICES codes"
            if columns.in_rectangles(table)
            else "south-west corners"
            if position == "corner"
            else "centres"
        )
    )
    if length > 1:
        description += f". Each row is shared evenly among its {length} months"
    if columns.is_wcpfc(table):
        description += ". Public WCPFC data show no effort where fewer than three vessels fished"
    starts = np.searchsorted(keys, np.arange(len(months) + 1) * area)
    return Effort(lattice, months, description, starts, keys % area, values.astype(np.float32))


def _amounts(table: Table, column: int) -> NDArray[np.float64]:
    """The WCPFC's own files hold a few negative values. In any other file, one is a slip or a code for no data."""
    amounts = table.numbers(column, blank=np.nan, minimum=-np.inf if columns.is_wcpfc(table) else 0, maximum=1e15)
    for rows, fault in (np.isnan(amounts), "no value"), (amounts < 0, "a negative value"):
        if rows.any():
            warn(
                f"{table.source}: {rows.sum():,} rows, the first on line {table.lines[rows][0]}, have {fault} in "
                f"column '{table.name(column)}'. They count as no effort."
            )
    if not (amounts > 0).any():
        warn(
            f"{table.source}: column '{table.name(column)}' holds no effort above zero, so this fleet catches nothing."
        )
    return np.where(amounts > 0, amounts, 0)
