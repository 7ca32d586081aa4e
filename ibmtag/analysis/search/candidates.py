"""The sea cells of the candidate area, and how many fish each holds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibmtag.common import limits
from ibmtag.common.errors import InputError
from ibmtag.fields import Fields
from ibmtag.regions import Region
from ibmtag.simulation.planning.seeding import cells_touching, site_distribution
from ibmtag.study import Site, Study

SIZES = (20, 10, 5, 3, 2, 1, 0.5, 0.25, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001)
MOST_BY_DEFAULT = 400
ENOUGH = 25  # with fewer than these, cells go finer than the fields
_MOST_TRIED = 5_000_000  # centres in the bounding box


class Cells(NamedTuple):
    """Squares whose edges are multiples of `size` degrees."""

    lon: NDArray[np.float64]
    lat: NDArray[np.float64]
    size: float

    def holding(self, site: Site) -> NDArray[np.bool_]:
        east = (site.lon - self.lon + 180) % 360 - 180
        return (np.abs(east) < self.size / 2) & (np.abs(site.lat - self.lat) < self.size / 2)

    def neighbours(self, east: int, north: int) -> NDArray[np.intp]:
        """For each cell, the one so many cells away, or itself if there is none."""
        columns = np.rint((self.lon - self.lon[0]) / self.size).astype(int).tolist()
        rows = np.rint((self.lat - self.lat[0]) / self.size).astype(int).tolist()
        around = round(360 / self.size)
        numbers = {
            (column % around, row): number for number, (column, row) in enumerate(zip(columns, rows, strict=True))
        }
        return np.array([numbers.get(((x + east) % around, y + north), own) for (x, y), own in numbers.items()])


def candidate_cells(study: Study, oceans: Sequence[Fields]) -> Cells:
    """The cells whose centre is in the allowed area, and at sea in every scenario."""
    area, size, grid = study.design.area or study.region, study.design.cell_size, oceans[0].grid
    where = f"{study.source}: design"
    if size:
        limits.require_within(_tried(area, size), _MOST_TRIED, f"{where}.cell_size: cells", "Raise it.")
        cells = _sea_cells(area, oceans, size)
    else:
        cells = _sea_cells(area, oceans, SIZES[0])
        detail = min(min(each.dlon, each.dlat) for each in (grid, *(hazard.lattice for hazard in oceans[0].hazards)))
        for size in SIZES[1:]:
            fine_enough = cells.size <= 1.01 * detail and cells.lon.size >= ENOUGH
            if fine_enough or _tried(area, size) > _MOST_TRIED:
                break
            finer = _sea_cells(area, oceans, size)
            if finer.lon.size > MOST_BY_DEFAULT:
                break
            cells = finer
    if not cells.lon.size:
        raise InputError(
            f"{where}: no cell has its centre in the allowed area and at sea on the grid ({grid.bounds_text}). "
            "Move design.area, or lower design.cell_size."
        )
    limits.require_within(cells.lon.size, limits.ATLAS_CELLS, f"{where}: atlas cells", "Raise design.cell_size.")
    return cells


def _tried(area: Region, size: float) -> float:
    west, south, east, north = area.geometry.bounds
    return (east - west) * (north - south) / size**2


def _sea_cells(area: Region, oceans: Sequence[Fields], size: float) -> Cells:
    west, south, east, north = area.geometry.bounds

    def centres(low: float, high: float) -> NDArray[np.float64]:
        return ((np.arange(np.floor(low / size), np.ceil(high / size)) + 0.5) * size).round(6)

    across = centres(west, east)
    lon, lat = (axis.ravel() for axis in np.meshgrid(across[across < across[0] + 360], centres(south, north)))
    keep = area.contains(lon, lat) & (np.abs(lat) < 90)
    for fields in oceans:
        keep &= ~fields.grid.sample(fields.land, lon, lat, True).astype(bool)
    lon = np.where((lon < -180) | (lon > 360), (lon % 360).round(6), lon)
    return Cells(lon[keep], lat[keep], size)


def lowest_density(sites: Sequence[Site], study: Study, fields: Fields, cohorts: NDArray[np.bool_]) -> NDArray:
    """Each site's density of fish over the mean of the region's sea, at the release of `cohorts` where it is least."""
    grid = fields.grid
    region = (cells_touching(study.region, grid) & ~fields.land) * grid.areas
    distributions = [distribution for site in sites if (distribution := site_distribution(site, grid, fields.land))]
    owner = np.repeat(np.arange(len(sites)), [distribution.x.size for distribution in distributions])
    rows, columns, shares = np.hstack(
        [[distribution.y, distribution.x, np.diff(distribution.shares)] for distribution in distributions]
    )
    lowest = np.full(len(sites), np.inf)
    for release in study.time.release_times[cohorts]:
        density = fields.density_at(release, release)
        at_sites = np.bincount(owner, shares * density[rows.astype(np.intp), columns.astype(np.intp)])
        lowest = np.minimum(lowest, at_sites / np.average(density, weights=region))
    return lowest
