"""Where particles start."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from ibmtag.common.grid import RegularGrid
from ibmtag.regions import Region

Floats = NDArray[np.float64]

MARGIN = 1e-5  # of a cell: keeps rounding from putting a particle in the land cell next door
AREA_POINTS = 500_000  # at most about this many are tested to find the border of an area


@dataclass(frozen=True)
class ReleaseDistribution:
    """Rectangles of sea, in cell units, and the running share of the particles that they hold."""

    grid: RegularGrid
    x: Floats
    y: Floats
    width: Floats
    height: Floats
    shares: Floats  # from 0 to 1, one longer than the rest

    @classmethod
    def weighted(
        cls, grid: RegularGrid, x: Floats, y: Floats, width: Floats, height: Floats, weights: Floats
    ) -> "ReleaseDistribution":
        running = np.cumsum(weights, dtype=float)
        return cls(grid, x, y, width, height, np.concatenate([[0], running / running[-1]]))

    def place(self, numbers: NDArray[np.integer], total: int, draws: Floats) -> tuple[Floats, Floats]:
        """Positions of some of `total` particles. Each falls in its own equal slice of the population."""
        quantile = np.minimum((numbers + draws[:, 0]) / total, np.nextafter(1, 0))
        piece = np.searchsorted(self.shares, quantile, side="right") - 1
        below = self.shares[piece]
        across = (quantile - below) / (self.shares[piece + 1] - below)
        x = self.x[piece] + self.width[piece] * np.clip(across, MARGIN, 1 - MARGIN)
        y = self.y[piece]
        low, high = _sine(self.grid, y), _sine(self.grid, y + self.height[piece])
        lat = np.degrees(np.arcsin(low + (high - low) * np.clip(draws[:, 1], MARGIN, 1 - MARGIN)))
        return self.grid.west + x * self.grid.dlon, lat


def _sine(grid: RegularGrid, y: Floats) -> Floats:
    """Area is even in the sine of latitude."""
    return np.sin(np.radians(np.clip(grid.south + y * grid.dlat, -90, 90)))


def site_distribution(site: Any, grid: RegularGrid, land: NDArray[np.bool_]) -> ReleaseDistribution | None:
    """The sea in a site's box, evenly by area; None if there is none. `site` has `lon`, `lat` and `size`."""
    x, y = grid.to_cells(site.lon, site.lat)
    size = 0.0 if math.isnan(site.size) else site.size
    columns, left, width = _overlaps(float(x), size / grid.dlon)
    rows, bottom, height = _overlaps(float(y), size / grid.dlat)
    if grid.wraps:
        left, columns = left - columns + columns % grid.nx, columns % grid.nx
    j, i = np.nonzero(((rows >= 0) & (rows < grid.ny))[:, None] & ((columns >= 0) & (columns < grid.nx)))
    sea = ~land[rows[j], columns[i]]
    j, i = j[sea], i[sea]
    if not sea.any():
        return None
    areas = width[i] * (_sine(grid, bottom[j] + height[j]) - _sine(grid, bottom[j]))
    return ReleaseDistribution.weighted(
        grid, left[i], bottom[j], width[i], height[j], areas if areas.any() else np.ones(areas.size)
    )


def _overlaps(centre: float, size: float) -> tuple[NDArray[np.intp], Floats, Floats]:
    """The cells that an interval meets on one axis, and the start and length of each overlap."""
    if size < 4 * MARGIN:
        cell = np.floor([centre])
        return cell.astype(np.intp), np.clip([centre], cell + MARGIN, cell + 1 - MARGIN), np.zeros(1)
    cells = np.arange(np.floor(centre - size / 2), np.ceil(centre + size / 2))
    start = np.maximum(cells + MARGIN, centre - size / 2)
    length = np.minimum(cells + 1 - MARGIN, centre + size / 2) - start
    return cells[length > 0].astype(np.intp), start[length > 0], length[length > 0]


def density_distribution(density: Floats, grid: RegularGrid, first: NDArray[np.bool_]) -> ReleaseDistribution:
    """Cells in proportion to their fish. Those marked `first` come first, so that few chunks hold any of them."""
    fish = density * grid.areas
    cells = np.concatenate([np.flatnonzero((fish > 0) & part) for part in (first, ~first)])
    y, x = np.divmod(cells.astype(float), grid.nx)
    whole = np.ones(cells.size)
    return ReleaseDistribution.weighted(grid, x, y, whole, whole, fish.ravel()[cells])


def area_distribution(area: Region, density: Floats, grid: RegularGrid) -> ReleaseDistribution | None:
    """The parts of cells that lie in an area, in proportion to their fish; None if it holds no fish."""
    x, y, side = _squares_in(area, grid)
    fish = density[y.astype(np.intp), x.astype(np.intp)] * side * (_sine(grid, y + side) - _sine(grid, y))
    held = fish > 0
    if not held.any():
        return None
    return ReleaseDistribution.weighted(grid, x[held], y[held], side[held], side[held], fish[held])


@lru_cache(maxsize=64)
def _squares_in(area: Region, grid: RegularGrid) -> tuple[Floats, Floats, Floats]:
    """Corners and sides, in cell units. A cell on the border is cut into smaller squares."""
    rows, columns = np.nonzero(cells_touching(area, grid))
    fine = next((n for n in (60, 12, 4, 2) if n * n * rows.size <= AREA_POINTS), 1)
    up, across = np.array(np.divmod(np.arange(fine * fine), fine)) / fine
    x, y = columns[:, None] + across, rows[:, None] + up
    inside = area.contains(*grid.to_degrees(x + 0.5 / fine, y + 0.5 / fine))
    whole = inside.all(axis=1)
    inside[whole, 1:] = False
    return x[inside], y[inside], np.repeat(np.where(whole, 1, 1 / fine), inside.sum(axis=1))


def cells_touching(region: Region, grid: RegularGrid) -> NDArray[np.bool_]:
    """The cells that hold any part of a region."""
    geometry = shapely.from_wkb(region.geometry.wkb)  # threads cannot share a prepared geometry
    shapely.prepare(geometry)
    west, south, east, north = geometry.bounds
    rows = np.flatnonzero((grid.lat + grid.dlat / 2 > south) & (grid.lat - grid.dlat / 2 < north))
    touching = np.zeros(grid.shape, bool)
    for turn in (-720, -360, 0, 360, 720):
        lon = grid.lon + turn
        columns = np.flatnonzero((lon + grid.dlon / 2 > west) & (lon - grid.dlon / 2 < east))
        x, y = np.meshgrid(lon[columns], grid.lat[rows])
        boxes = shapely.box(x - grid.dlon / 2, y - grid.dlat / 2, x + grid.dlon / 2, y + grid.dlat / 2)
        touching[np.ix_(rows, columns)] |= shapely.intersects(geometry, boxes)
    return touching
