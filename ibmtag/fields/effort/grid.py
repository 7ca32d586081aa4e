"""The lattice that a table's positions lie on."""

import numpy as np
from numpy.typing import NDArray

from ibmtag.common import limits
from ibmtag.common.errors import InputError, warn
from ibmtag.common.grid import RegularGrid

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

_TICKS = 24_000  # to the degree: whole for decimal, binary and sexagesimal grids
_FINEST = 0.05  # degrees; positions on no coarser grid are taken to be those of single sets


def grid_records(
    lon: Floats, lat: Floats, sizes: Floats | None, position: str | None, source: str
) -> tuple[RegularGrid, Indices, Indices]:
    """The lattice, and pairs of a record and a flat cell that it covers. A coarse record covers several cells."""
    if sizes is None:
        sizes = np.full(len(lon), _evident_size(lon, lat, position, source))
    step = float(sizes[0])
    if (sizes == step).all():
        west, south = _corners(lon, lat, step, position, source)
    else:
        west, south = (lon, lat) if position == "corner" else (lon - sizes / 2, lat - sizes / 2)
        step = _common_step(sizes, west - west[0], south - south[0])

    west = _continuous(west)
    column, row, span = (np.rint(x / step).astype(np.int64) for x in (west - west.min(), south - south.min(), sizes))
    nx, ny = int((column + span).max()), int((row + span).max())
    remedy = "Set a coarser `resolution`."
    limits.require_within(nx * ny, limits.GRID_CELLS, f"{source}: grid cells", remedy)
    limits.require_within((span**2.0).sum(), limits.GRID_CELLS, f"{source}: cells covered by records", remedy)
    nx = min(nx, int(np.ceil(360 / step - 1e-6)))
    records = np.repeat(np.arange(len(span)), span**2)
    up, along = np.divmod(np.arange(len(records)) - (np.cumsum(span**2) - span**2)[records], span[records])
    cells = (row[records] + up) * nx + (column[records] + along) % nx
    return RegularGrid(float(west.min()), float(south.min()), step, step, nx, ny), records, cells


def _common_step(*lengths: Floats) -> float:
    return float(np.gcd.reduce(np.rint(np.concatenate(lengths) * _TICKS).astype(np.int64))) / _TICKS


def _evident_size(lon: Floats, lat: Floats, position: str | None, source: str) -> float:
    # Centres of cells that have an edge on the equator are odd multiples of half the size.
    size = _common_step(2 * lon, 2 * lat, np.array([360.0]))
    centred = position != "corner" and np.allclose(np.concatenate([lon, lat]) / size % 1, 0.5, atol=0.01)
    if not centred:
        east = _continuous(lon)
        size = _common_step(east - east[0], lat - lat[0])
    gaps = np.concatenate([np.diff(np.unique(lon)), np.diff(np.unique(lat))])
    if not _FINEST <= size <= 20 or not (centred or np.isclose(gaps, size).any()):
        raise InputError(
            f"{source}: the positions do not show the size of a cell. "
            "Set `resolution`, in degrees; rows in the same cell and month are added."
        )
    return size


def _corners(lon: Floats, lat: Floats, size: float, position: str | None, source: str) -> tuple[Floats, Floats]:
    """The south-west corner of each record's cell."""
    offsets = [(x - x[0]) / size for x in (_continuous(lon), lat)]
    if any(np.abs(offset - np.rint(offset)).max() > 0.02 for offset in offsets):  # scattered, or on a finer grid
        return np.floor(lon / size + 1e-6) * size, np.floor(lat / size + 1e-6) * size
    if position == "corner":
        return lon, lat
    if position is None and all(abs(x[0] / size - round(x[0] / size)) < 0.02 for x in (lon, lat)):
        warn(
            f"{source}: positions such as {lon[0]:g}, {lat[0]:g} were taken as the centres of {size:g} degree cells. "
            "Set `position` to 'corner' if they are south-west corners, or to 'centre' to confirm."
        )
    return lon - size / 2, lat - size / 2


def _continuous(lon: Floats) -> Floats:
    """Longitudes that run east from the end of the widest stretch without any."""
    around = np.unique(lon % 360)
    west = around[np.argmax(np.diff(around, prepend=around[-1] - 360))]
    turns = (lon % 360 < west) - (west >= 180) * 1
    return lon % 360 + 360 * turns
