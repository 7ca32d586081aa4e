"""Sums of each step's events by the zone in which they happen."""

from typing import NamedTuple

import numpy as np
from numpy import int32, int64, uint32
from numpy.typing import ArrayLike, NDArray

from ibmtag.common.grid import RegularGrid
from ibmtag.engine.block import Block, Record
from ibmtag.engine.compiling import compiled
from ibmtag.engine.domain import Geometry
from ibmtag.engine.grid_mapping import GridMapping, find_cells, map_onto
from ibmtag.engine.lanes import read, to_double, to_long, write

_ONE = 2.0**32


class ZoneArrays(NamedTuple):
    """An accumulator as the kernel takes it."""

    onto: GridMapping
    zones: NDArray[int32]
    rows: NDArray[int32]
    totals: NDArray[int64]
    time_unit: float


NO_ZONES = ZoneArrays(GridMapping(*[0.0] * 7), np.empty(0, int32), np.empty(0, int32), np.empty((0, 0, 4), int64), 1.0)


class ZoneAccumulator:
    """`totals[row, zone]` holds recaptured, caught, dead, and time at risk in units of `time_unit` seconds.

    Totals are whole multiples of UNIT, so their sums are exact in any order. `zones` is a raster on `lattice`; events
    off it, or in a negative zone, are not counted. `rows` gives each particle's row.
    """

    UNIT = 1 / _ONE

    def __init__(
        self,
        lattice: RegularGrid,
        zones: ArrayLike,
        n_zones: int,
        rows: ArrayLike,
        n_rows: int,
        time_unit: float = 86400,
    ) -> None:
        self.lattice, self.time_unit = lattice, float(time_unit)
        self.zones, self.rows = np.require(zones, int32, ["C", "W"]), np.require(rows, int32, ["C", "W"])
        if self.zones.shape != lattice.shape or self.zones.max() >= n_zones:
            raise ValueError(f"zones must have shape {lattice.shape} and be below {n_zones}")
        if self.rows.ndim != 1 or (self.rows.size and not 0 <= self.rows.min() <= self.rows.max() < n_rows):
            raise ValueError(f"rows must be a list of numbers from 0 to {n_rows - 1}")
        self.totals = np.zeros((n_rows, n_zones, 4), int64)

    def arrays(self, grid: RegularGrid, particles: int) -> ZoneArrays:
        if len(self.rows) != particles:
            raise ValueError(f"the accumulator has rows for {len(self.rows)} particles, not {particles}")
        return ZoneArrays(map_onto(grid, self.lattice), self.zones.ravel(), self.rows, self.totals, self.time_unit)


@compiled
def accumulate(block: Block, grid: Geometry, chosen: NDArray[np.intp], arrays: ZoneArrays, step: Record) -> None:
    """Add the events of the step just suffered by the block, which holds the particles `chosen`."""
    find_cells(block, grid, arrays.onto)
    exposure = read(block.exposure) * _ONE
    returned = exposure * to_double(read(block.reporting)) * (step.fouling * step.tagged)
    write(block.add_recaptured, to_long(returned + 0.5))
    write(block.add_caught, to_long(exposure * to_double(read(block.fishing)) + 0.5))
    write(block.add_dead, to_long(exposure * to_double(read(block.natural)) + 0.5))
    write(block.add_time, to_long(exposure * (step.seconds / arrays.time_unit) + 0.5))
    zones, totals = arrays.zones, arrays.totals
    for p in range(len(chosen)):
        cell, row = uint32(block.cell[p]), uint32(arrays.rows[np.uintp(chosen[p])])
        zone = uint32(zones[cell] if cell < len(zones) else -1)
        if row < totals.shape[0] and zone < totals.shape[1]:
            totals[row, zone, 0] += block.add_recaptured[p]
            totals[row, zone, 1] += block.add_caught[p]
            totals[row, zone, 2] += block.add_dead[p]
            totals[row, zone, 3] += block.add_time[p]
