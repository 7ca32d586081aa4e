"""The movement grid and its coast, as the kernel reads them. Every table has a ring of one extra cell."""

from typing import Any, NamedTuple

import numpy as np
from numpy import float32, int32
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_cdt

from ibmtag.common.grid import EARTH_RADIUS, RegularGrid


class Geometry(NamedTuple):
    nx: int32
    ny: int32
    period: int32  # nx if the grid wraps, else 0
    open_edge: bool
    south: float32  # radians
    dlat: float32
    columns_per_metre: float32  # at the equator
    rows_per_metre: float32


class Coast(NamedTuple):
    """Land and the ring are blocked."""

    clearance: NDArray[np.uint8]  # king's moves from each cell to a blocked one
    blocked_before: NDArray[int32]  # the number of blocked cells south-west of each corner


class Domain:
    def __init__(self, lattice: RegularGrid, land: NDArray[np.bool_], open_edge: bool = False) -> None:
        if np.shape(land) != lattice.shape:
            raise ValueError(f"land has shape {np.shape(land)}, but the grid has {lattice.shape}")
        self.lattice = lattice
        self.land = np.array(land, bool, order="C")
        self.frame_shape = (2, lattice.ny + 2, lattice.nx + 2, 2)
        self.geometry = Geometry(
            int32(lattice.nx),
            int32(lattice.ny),
            int32(lattice.nx if lattice.wraps else 0),
            bool(open_edge),
            float32(np.radians(lattice.south)),
            float32(np.radians(lattice.dlat)),
            float32(1 / (EARTH_RADIUS * np.radians(lattice.dlon))),
            float32(1 / (EARTH_RADIUS * np.radians(lattice.dlat))),
        )
        blocked = np.pad(self.land, 1, constant_values=True)
        self.coast = Coast(
            np.minimum(distance_transform_cdt(~blocked, metric="chessboard"), 255).astype(np.uint8).ravel(),
            np.pad(blocked.cumsum(0, dtype=int32).cumsum(1, dtype=int32), (1, 0)),
        )

    def pack_movement(self, u: NDArray, v: NDArray, diffusivity_x: NDArray, diffusivity_y: NDArray) -> NDArray[float32]:
        """A table of (u, v) and a table of (Kx, Ky). The ring repeats the edge, or the far side of a global grid."""
        frame: Any = np.empty(self.frame_shape, float32)
        for index, values in enumerate((u, v, diffusivity_x, diffusivity_y)):
            frame[index // 2, 1:-1, 1:-1, index % 2] = values
        west, east = (-2, 1) if self.lattice.wraps else (1, -2)
        frame[:, 1:-1, 0], frame[:, 1:-1, -1] = frame[:, 1:-1, west], frame[:, 1:-1, east]
        frame[:, 0], frame[:, -1] = frame[:, 1], frame[:, -2]
        return frame
