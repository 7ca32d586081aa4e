"""The world's land at 1/12 degree, for maps and the synthetic ocean. CREDIT.md names its source."""

from functools import cache
from importlib.resources import files

import numpy as np
from numpy.typing import NDArray

from ibmtag.common.grid import RegularGrid

GLOBE = RegularGrid(west=-180, south=-90, dlon=1 / 12, dlat=1 / 12, nx=4320, ny=2160)


def land_on(lattice: RegularGrid) -> NDArray[np.bool_]:
    """The cells that are at least half land."""
    return land_share(lattice) >= 0.5


def land_share(lattice: RegularGrid) -> NDArray[np.float64]:
    """The share of each cell that is land, on a lattice of any spacing and longitude convention."""
    x = (lattice.west + np.arange(lattice.nx + 1) * lattice.dlon - GLOBE.west) / GLOBE.dlon
    y = (lattice.south + np.arange(lattice.ny + 1) * lattice.dlat - GLOBE.south) / GLOBE.dlat
    columns, rows = (np.arange(int(np.floor(edges[0])), int(np.floor(edges[-1])) + 1) for edges in (x, y))
    land = np.unpackbits(_packed().take(rows, axis=0, mode="clip"), axis=1).take(columns, axis=1, mode="wrap")
    share = _means_between(_means_between(land, x - columns[0]).T, y - rows[0]).T
    return share.round(9)  # so that rounding does not decide a cell that is exactly half land


def _means_between(values: NDArray, edges: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each row's mean between neighbouring edges, which are fractional column numbers."""
    cell = edges.astype(np.intp)
    totals = values.cumsum(axis=1, dtype=np.promote_types(values.dtype, np.uint16))
    return np.diff(totals[:, cell] - values[:, cell] * (cell + 1 - edges), axis=1) / np.diff(edges)


@cache
def _packed() -> NDArray[np.uint8]:
    with (files(__name__) / "land.npz").open("rb") as file, np.load(file) as archive:
        return archive["land"]
