"""The movement grid and its coast, as the kernel reads them."""

import mmap
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy import float32, int32
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_cdt

from ibmtag.common.grid import EARTH_RADIUS, RegularGrid

REACH, ROW_BITS = 3, 7
SMALLEST_MAPPED, HUGE = 250_000, 2**21  # bytes


class Geometry(NamedTuple):
    nx: int32
    ny: int32
    period: int32  # nx if the grid wraps, else 0
    open_edge: bool
    west: float  # degrees
    south: float
    dlon: float
    dlat: float
    columns_per_metre: float32  # at the equator
    rows_per_metre: float32


class Coast(NamedTuple):
    """Tables by cell, without a ring. Land is blocked, and so is all beyond the edge."""

    clearance: NDArray[np.uint8]  # king's moves from each cell to a blocked one
    nearby: NDArray[np.uint32]  # which cells within REACH sides are blocked; see `_nearby`


class Domain:
    def __init__(self, lattice: RegularGrid, land: NDArray[np.bool_], open_edge: bool = False) -> None:
        if np.shape(land) != lattice.shape:
            raise ValueError(f"land has shape {np.shape(land)}, but the grid has {lattice.shape}")
        self.lattice = lattice
        self.land = np.array(land, bool, order="C")
        self.table_size = 2 * (lattice.ny + 1) * (lattice.nx + 2)  # numbers, for each channel
        self.geometry = Geometry(
            int32(lattice.nx),
            int32(lattice.ny),
            int32(lattice.nx if lattice.wraps else 0),
            bool(open_edge),
            float(lattice.west),
            float(lattice.south),
            float(lattice.dlon),
            float(lattice.dlat),
            float32(1 / (EARTH_RADIUS * np.radians(lattice.dlon))),
            float32(1 / (EARTH_RADIUS * np.radians(lattice.dlat))),
        )
        at_sea = np.pad(~self.land, 1)  # the seam of a global grid counts as a coast here
        clearance = np.minimum(distance_transform_cdt(at_sea, metric="chessboard")[1:-1, 1:-1], 255)
        spare = (0, 3)  # the kernel reads four bytes at a time
        self.coast = Coast(np.pad(clearance.astype(np.uint8).ravel(), spare), _nearby(self.land, lattice.wraps).ravel())

    def pack(self, *tables: Sequence[NDArray]) -> NDArray[float32]:
        """Tables of one or two channels each, end to end.

        A node also holds the values of the one north of it, so that the four around a point lie together in memory.
        A ring of nodes repeats the edge, or the far side of a global grid.
        """
        frame = new_frame(self.table_size * sum(map(len, tables)))
        rest, (west, east) = frame, (-2, 1) if self.lattice.wraps else (1, -2)
        for channels in tables:
            table, rest = np.split(rest, [self.table_size * len(channels)])
            table = table.reshape(self.lattice.ny + 1, -1, 2, len(channels))
            for index, values in enumerate(channels):
                table[1:, 1:-1, 0, index] = table[:-1, 1:-1, 1, index] = values
            table[0, :, 0], table[-1, :, 1] = table[0, :, 1], table[-1, :, 0]
            table[:, 0], table[:, -1] = table[:, west], table[:, east]
        return frame

    def pack_movement(self, u: NDArray, v: NDArray, diffusivity_x: NDArray, diffusivity_y: NDArray) -> NDArray[float32]:
        """Where the diffusivities are equal, as they mostly are, the second is left out."""
        equal = diffusivity_x is diffusivity_y or np.array_equal(diffusivity_x, diffusivity_y)
        return self.pack([u, v], [diffusivity_x], *([] if equal else [[diffusivity_y]]))


def new_frame(size: int) -> NDArray[float32]:
    """The C allocator keeps freed frames in a pool for each thread, so a large one is given pages of its own."""
    if 4 * size < SMALLEST_MAPPED:
        return np.empty(size, float32)
    memory = mmap.mmap(-1, 4 * size if 4 * size < HUGE else -(-4 * size // HUGE) * HUGE, access=mmap.ACCESS_COPY)
    with suppress(AttributeError, OSError):  # Linux only. Large pages are quicker both to fill and to look up
        memory.madvise(mmap.MADV_HUGEPAGE)
    return np.ndarray(size, float32, memory)


def _nearby(land: NDArray[np.bool_], wraps: bool) -> NDArray[np.uint32]:
    """For each cell, a word that a left rotation by `east + ROW_BITS * north` makes negative if that cell is blocked.

    No two cells within REACH sides share a bit.
    """
    ny, nx = land.shape
    blocked = np.pad(land, [(0, 0), (REACH, REACH)], "wrap") if wraps else land
    blocked = np.pad(blocked, [(REACH, REACH), (0, 0) if wraps else (REACH, REACH)], constant_values=True)
    words, blocked = np.zeros(land.shape, np.uint32), blocked.astype(np.uint32)
    for north in range(-REACH, REACH + 1):
        for east in range(abs(north) - REACH, REACH - abs(north) + 1):
            words |= blocked[REACH + north :, REACH + east :][:ny, :nx] << (31 - east - ROW_BITS * north) % 32
    return words
