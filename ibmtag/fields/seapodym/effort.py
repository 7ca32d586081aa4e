"""A SEAPODYM effort file, put on the model's own cells as SEAPODYM does it."""

from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ibmtag.common import limits
from ibmtag.common.errors import InputError
from ibmtag.common.grid import RegularGrid
from ibmtag.common.text import listing
from ibmtag.fields.effort import Effort, columns
from ibmtag.tables import Table, read_table

_COLUMNS = ("f", "yr", "mm", "gr", "lat", "lon", "res", "E")


def read_fisheries(file: Path, names: list[str], grid: RegularGrid, land: NDArray[np.bool_]) -> dict[str, Effort]:
    """The effort of each named fishery."""
    stamp = (file.stat().st_mtime_ns, file.stat().st_size) if file.exists() else None
    return _read(file, stamp, tuple(names), grid, land.tobytes())


@lru_cache(maxsize=2)  # a fit builds its fields many times
def _read(file: Path, _: object, names: tuple[str, ...], grid: RegularGrid, packed: bytes) -> dict[str, Effort]:
    table, land = read_table(file, _COLUMNS), np.frombuffer(packed, bool).reshape(grid.shape)
    fishery = np.char.upper(np.char.add(table.text("gr").astype(str), table.integers("f").astype(str)))
    for name in sorted({name.upper() for name in names} - set(fishery)):
        raise InputError(
            f"{file}: has no records of fishery {name}, only of {listing(dict.fromkeys(fishery), 40)}. Check the file, "
            "or set active = false for that fishery in [seapodym.fisheries]."
        )
    columns.of_fishery(table, list(names))  # refuses a file that is cut short
    year, month = table.integers("yr", minimum=1800, maximum=2300), table.integers("mm", minimum=1, maximum=12)
    dated = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    months = np.arange(dated.min(), dated.max() + 1)
    rows = {name: fishery == name.upper() for name in names}
    return {name: _gridded(table.select(own), dated[own], months, grid, land) for name, own in rows.items()}


def _gridded(table: Table, dated: NDArray, months: NDArray, grid: RegularGrid, land: NDArray[np.bool_]) -> Effort:
    amounts, size = table.numbers("E", minimum=0, maximum=1e15), table.numbers("res", minimum=0.001, maximum=90)
    x, y = grid.to_cells(table.longitudes("lon"), table.latitudes("lat"))
    column, row = np.floor(x + 1e-9).astype(int), np.ceil(y - 1e-9).astype(int) - 1  # SEAPODYM counts from the north
    large = size > min(grid.dlon, grid.dlat) + 1e-6
    x, y = np.where(large, x, column + 0.5), np.where(large, y, row + 0.5)
    wide, high = np.where(large, size / grid.dlon, 1), np.where(large, size / grid.dlat, 1)
    west, south = x - wide / 2, y - high / 2
    kept = (west > -1e-6) & (west + wide < grid.nx + 1e-6) & (south > -1e-6) & (south + high < grid.ny + 1e-6)
    kept[kept] = ~land[row[kept], column[kept]]
    fished = np.flatnonzero(kept & (amounts > 0))

    reach = int(np.ceil(max(wide[fished].max(initial=1), high[fished].max(initial=1)))) + bool(large[fished].any())
    limits.require_within(
        len(fished) * reach**2, limits.GRID_CELLS, f"{table.source}: cells covered", "Use fewer years."
    )
    (across, east_share), (up, north_share) = (
        _overlaps(low[fished], length[fished], reach, count)
        for low, length, count in ((west, wide, grid.nx), (south, high, grid.ny))
    )
    cells = up[:, :, None] * grid.nx + across[:, None, :]
    shares = north_share[:, :, None] * east_share[:, None, :] * ~land.ravel()[cells]
    shares *= (amounts[fished] / shares.sum(axis=(1, 2)))[:, None, None]
    places = (dated[fished] - months[0]).astype(np.int64)[:, None, None] * land.size + cells
    keys, groups = np.unique(places[shares > 0], return_inverse=True)
    values = np.bincount(groups, shares[shares > 0], len(keys)).astype(np.float32)

    description = f"{amounts.sum():,.6g} of effort in {len(table):,} rows of {table.source}"
    if lost := amounts[~kept].sum():
        description += f"; {lost / amounts.sum():.1%} of it is on land or past the edge, and is left out"
    starts = np.searchsorted(keys, np.arange(len(months) + 1) * land.size)
    return Effort(grid, months, description, starts, keys % land.size, values)


def _overlaps(low: NDArray, length: NDArray, reach: int, count: int) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Along one axis: the cells that each record may cover, and how much of each it does."""
    cells = np.floor(low + 1e-9).astype(np.int64)[:, None] + np.arange(reach)
    overlap = np.minimum(cells + 1, (low + length)[:, None]) - np.maximum(cells, low[:, None])
    return np.clip(cells, 0, count - 1), np.where(overlap > 1e-6, overlap, 0)
