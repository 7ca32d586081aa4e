"""The cells in which recaptures are counted: row of release, period, zone and fleet."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from ibmtag.common import limits
from ibmtag.common.grid import RegularGrid
from ibmtag.estimation.parameters import fishing
from ibmtag.fields import Fields
from ibmtag.simulation.planning.zones import index_of
from ibmtag.study import Study

MOST_ZONES = 20_000
ZONES_ACROSS = 10  # at least, along the longer side of the grid, if the study gives no size
_ZONE_SIZES = (5, 2, 1, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001)


@dataclass(frozen=True)
class CountCells:
    """A row is a period of release, or one release. One more period, zone and fleet than there are means unknown."""

    rows: int
    periods: int
    zones: RegularGrid
    fleets: tuple[str, ...]

    @property
    def unknown(self) -> tuple[int, int, int]:
        return self.periods, self.zones.nx * self.zones.ny, len(self.fleets)

    @property
    def _shape(self) -> tuple[int, ...]:
        return self.rows, *(size + 1 for size in self.unknown)

    def keys(self, row: ArrayLike, period: ArrayLike, zone: ArrayLike, fleet: ArrayLike) -> NDArray[np.int64]:
        indices = tuple(np.asarray(index, np.int64) for index in (row, period, zone, fleet))
        return np.asarray(np.ravel_multi_index(indices, self._shape), np.int64)

    def indices(self, keys: NDArray[np.int64]) -> tuple[NDArray[np.intp], ...]:
        return np.unravel_index(keys, self._shape)


def zones_of(study: Study, grid: RegularGrid) -> RegularGrid:
    longer = max(grid.east - grid.west, grid.north - grid.south)
    size = study.estimate.zone_size or next((size for size in _ZONE_SIZES if size * ZONES_ACROSS <= longer), 0.001)
    zones = cells_of_size(grid, size)
    limits.require_within(zones.nx * zones.ny, MOST_ZONES, f"{study.source}: zones", "Raise estimate.zone_size.")
    return zones


def cells_of_size(grid: RegularGrid, size: float) -> RegularGrid:
    """The squares between multiples of `size` degrees that cover `grid`."""
    west, south = math.floor(grid.west / size + 1e-9), math.floor(grid.south / size + 1e-9)
    columns = min(math.ceil(grid.east / size - 1e-9) - west, math.ceil(360 / size - 1e-9))
    return RegularGrid(west * size, south * size, size, size, columns, math.ceil(grid.north / size - 1e-9) - south)


def fished(fields: Fields, edges: NDArray[np.float64], zones: RegularGrid) -> NDArray[np.bool_]:
    """Whether a fleet fishes anywhere in the sea of a zone, shaped (period, zone, fleet)."""
    found = np.zeros((len(edges) - 1, zones.nx * zones.ny, len(fishing(fields))), bool)
    for fleet, hazard in enumerate(fishing(fields)):
        overlaps = _overlaps(zones, hazard.lattice, fields)
        for period in range(len(found)):
            keys, weights = hazard.blend(edges[period : period + 2], edges[period])
            used = [key for key, weight in zip(keys[0], weights[0], strict=True) if weight > 0 or not weights.any()]
            found[period, :, fleet] = overlaps @ sum(hazard.frame(key).ravel() > 0 for key in used) > 0
    return found


def _overlaps(zones: RegularGrid, lattice: RegularGrid, fields: Fields) -> sparse.csr_array:
    """Positive where a zone and a cell of `lattice` share some sea."""
    grid, middles = fields.grid, []
    grids = grid, zones, lattice
    across = [(each.west - grid.west + each.dlon * np.arange(each.nx + 1)) % 360 for each in grids]
    along = [each.south - grid.south + each.dlat * np.arange(each.ny + 1) for each in grids]
    for cuts, length in (across, grid.east - grid.west), (along, grid.north - grid.south):
        ends = np.unique(np.clip(np.concatenate([[length], *cuts]), 0, length).round(6))
        middles.append((ends[:-1] + ends[1:]) / 2)
    lon, lat = np.meshgrid(grid.west + middles[0], grid.south + middles[1])
    cell = lattice.sample(np.arange(lattice.nx * lattice.ny).reshape(lattice.shape), lon, lat, -1)
    sea = ~grid.sample(fields.land, lon, lat, True).astype(bool) & (cell >= 0)
    pairs = index_of(zones, lon[sea], lat[sea]), cell[sea]
    return sparse.csr_array((np.ones(sea.sum()), pairs), shape=(zones.nx * zones.ny, lattice.nx * lattice.ny))
