"""The places by which fates are counted: 1-degree cells, cut by the borders of the study's regions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ibmtag.common.grid import RegularGrid
from ibmtag.regions import Region
from ibmtag.simulation.running.particle_set import ParticleSet

RASTER_CELLS = 1_000_000
FINEST_PER_DEGREE = 20


def degree_cells(grid: RegularGrid) -> RegularGrid:
    """The cells between whole degrees that cover `grid`."""
    west, south = math.floor(grid.west), math.floor(grid.south)
    return RegularGrid(west, south, 1.0, 1.0, min(math.ceil(grid.east) - west, 360), math.ceil(grid.north) - south)


def index_of(lattice: RegularGrid, lon: NDArray[np.float64], lat: NDArray[np.float64]) -> NDArray[np.intp]:
    """The flat index of the cell that holds each position."""
    x, y = lattice.to_cells(lon, lat)
    column = np.minimum(x.astype(np.intp), lattice.nx - 1)
    return np.clip(y.astype(np.intp), 0, lattice.ny - 1) * lattice.nx + column


@dataclass(frozen=True)
class Zones:
    """`raster` numbers the zones on `lattice`; `cell` and `stratum` say where each zone lies."""

    lattice: RegularGrid
    raster: NDArray[np.int32]
    cell: NDArray[np.intp]
    stratum: NDArray[np.intp]

    @classmethod
    def cut(cls, cells: RegularGrid, regions: Sequence[Region]) -> "Zones":
        affordable = int(math.sqrt(RASTER_CELLS / (cells.nx * cells.ny)))
        fine = next(n for n in (FINEST_PER_DEGREE, 12, 8, 4, 1) if n <= max(affordable, 4)) if regions else 1
        lattice = RegularGrid(cells.west, cells.south, 1 / fine, 1 / fine, cells.nx * fine, cells.ny * fine)
        lon, lat = np.meshgrid(lattice.lon, lattice.lat)
        stratum = np.full(lattice.shape, len(regions))
        for number, region in reversed(list(enumerate(regions))):
            stratum[region.contains(lon, lat)] = number
        strata = len(regions) + 1
        pairs, raster = np.unique(index_of(cells, lon, lat) * strata + stratum, return_inverse=True)
        return cls(lattice, raster.reshape(lattice.shape).astype(np.int32), *np.divmod(pairs, strata))

    def strata_of(self, particle_set: ParticleSet) -> NDArray[np.intp]:
        return self.stratum[self.lattice.sample(self.raster, particle_set.lon, particle_set.lat, -1)]
