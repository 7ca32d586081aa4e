"""The lattice that a table's positions lie on."""

import numpy as np
from numpy.typing import NDArray

from ibmtag.common import limits
from ibmtag.common.errors import InputError, warn
from ibmtag.common.grid import RegularGrid

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

ICES_RECTANGLE = (1.0, 0.5)  # degrees of longitude and of latitude

_TICKS = 24_000  # to the degree: whole for decimal, binary and sexagesimal grids
_FINEST = 0.05  # degrees; positions on no coarser grid are taken to be those of single sets
_ENOUGH = 4  # lines of cells; fewer may skip their neighbours by chance


def grid_records(
    lon: Floats, lat: Floats, sizes: Floats | None, position: str | None, source: str
) -> tuple[RegularGrid, Indices, Indices]:
    """The lattice, and pairs of a record and a flat cell that it covers. A coarse record covers several cells.

    `sizes` has two rows: the width and the height of each record's cell, in degrees.
    """
    if sizes is None:
        sizes = np.repeat(_evident_size(lon, lat, position, source)[:, None], len(lon), axis=1)
    places, step = np.stack([_continuous(lon), lat]), sizes[:, :1]
    if (sizes == step).all():
        _warn_of_stripes(places, step[:, 0], source)
        west, south = _corners(places, step, position, source)
    else:
        west, south = places if position == "corner" else places - sizes / 2
        step = np.full((2, 1), _common_step(*sizes, west - west[0], south - south[0]))

    west = _continuous(west)
    column, row = np.rint(np.stack([west - west.min(), south - south.min()]) / step).astype(np.int64)
    wide, high = np.rint(sizes / step).astype(np.int64)
    dlon, dlat = step[:, 0].tolist()
    nx, ny, span = int((column + wide).max()), int((row + high).max()), wide * high
    remedy = "Set a coarser `resolution`."
    limits.require_within(nx * ny, limits.GRID_CELLS, f"{source}: grid cells", remedy)
    limits.require_within(span.sum(dtype=float), limits.GRID_CELLS, f"{source}: cells covered by records", remedy)
    nx = min(nx, int(np.ceil(360 / dlon - 1e-6)))
    records = np.repeat(np.arange(len(span)), span)
    up, along = np.divmod(np.arange(len(records)) - (np.cumsum(span) - span)[records], wide[records])
    cells = (row[records] + up) * nx + (column[records] + along) % nx
    return RegularGrid(float(west.min()), float(south.min()), dlon, dlat, nx, ny), records, cells


def size_text(width: float, height: float) -> str:
    return " by ".join(dict.fromkeys(f"{side:.4g}" for side in (width, height)))


def _common_step(*lengths: Floats) -> float:
    return float(np.gcd.reduce(np.rint(np.concatenate(lengths) * _TICKS).astype(np.int64))) / _TICKS


def _spacing(values: Floats, lines: int) -> float:
    """The step of one axis if it has so many lines, of which two are neighbours. Otherwise 0."""
    distinct = np.unique(values.round(6))
    step = _common_step(distinct - distinct[0])
    return step if len(distinct) >= lines and np.isclose(np.diff(distinct), step).any() else 0.0


def _evident_size(lon: Floats, lat: Floats, position: str | None, source: str) -> Floats:
    places = np.stack([_continuous(lon), lat])
    # Centres of cells that have an edge on the equator are odd multiples of half the size.
    side = _common_step(2 * lon, 2 * lat, np.array([360.0]))
    centred = position != "corner" and np.allclose(places / side % 1, 0.5, atol=0.01)
    ices = np.array(ICES_RECTANGLE)
    if position != "corner" and np.allclose(places / ices[:, None] % 1, 0.5, atol=0.01):
        size, doubt = ices, False
    else:
        side = side if centred else _common_step(*(places - places[:, :1]))
        shown = centred or side in [_spacing(axis, 2) for axis in places]
        size, doubt = np.full(2, side if shown else 0.0), False
    # Cells need not be square. Whole degrees may be a few squares far apart, so more lines must show it then.
    lines = _ENOUGH if centred or size is ices else 2
    own = np.array([_spacing(axis, lines) or usual for axis, usual in zip(places, size, strict=True)])
    if not np.allclose(own, size):
        enough = all(_spacing(axis, _ENOUGH) for axis, differs in zip(places, own != size, strict=True) if differs)
        size, doubt = own if enough else size, True
    if not _FINEST <= size.min() <= size.max() <= 20:
        raise InputError(
            f"{source}: the positions do not show the size of a cell. Set `resolution`, in degrees, as one number or "
            "[longitude, latitude]; rows in the same cell and month are added."
        )
    if doubt:
        warn(
            f"{source}: the positions are {own[0]:g} degrees of longitude and {own[1]:g} of latitude apart, and were "
            f"taken as {size_text(*size)} degree cells. Set `resolution = [longitude, latitude]` to confirm or correct."
        )
    return size


def _warn_of_stripes(places: Floats, size: Floats, source: str) -> None:
    own = np.array([max(_spacing(axis, _ENOUGH), side) for axis, side in zip(places, size, strict=True)])
    if (own > 1.01 * size).any():
        warn(
            f"{source}: {size_text(*size)} degree cells leave stripes with no fishing between the positions. "
            f"If the cells are larger, set `resolution = [{own[0]:g}, {own[1]:g}]`."
        )


def _corners(places: Floats, size: Floats, position: str | None, source: str) -> Floats:
    """The south-west corner of each record's cell."""
    offsets = (places - places[:, :1]) / size
    if np.abs(offsets - np.rint(offsets)).max() > 0.02:  # scattered, or on a finer grid
        return np.floor(places / size + 1e-6) * size
    if position == "corner":
        return places
    first = places[:, :1] / size
    if position is None and np.abs(first - np.rint(first)).max() < 0.02:
        warn(
            f"{source}: positions such as {places[0, 0]:g}, {places[1, 0]:g} were taken as the centres of "
            f"{size_text(*size[:, 0])} degree cells. Set `position` to 'corner' if they are south-west corners, or to "
            "'centre' to confirm."
        )
    return places - size / 2


def _continuous(lon: Floats) -> Floats:
    """Longitudes that run east from the end of the widest stretch without any."""
    around = np.unique(lon % 360)
    west = around[np.argmax(np.diff(around, prepend=around[-1] - 360))]
    turns = (lon % 360 < west) - (west >= 180) * 1
    return lon % 360 + 360 * turns
