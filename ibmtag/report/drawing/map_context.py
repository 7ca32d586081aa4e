"""The setting of a study's maps: land, regions and sites, from what is stored with the results."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import ArrayLike, NDArray

from ibmtag.analysis.results import Results, StoredResults
from ibmtag.common.grid import RegularGrid
from ibmtag.report.drawing import basemap, charts, style
from ibmtag.report.drawing.basemap import Extent, Raster
from ibmtag.study import Study

_MOST_NAMED = 12  # more names would hide the map


@dataclass(frozen=True)
class MapContext:
    study: Study
    maps: xr.Dataset
    synthetic: bool
    events: pd.DataFrame | None = None  # the releases of a programme: group, lon and lat

    @classmethod
    def of(cls, results: StoredResults) -> "MapContext":
        events = results.tallies.events if isinstance(results, Results) else None
        return cls(results.study, results.maps, results.synthetic, events)

    def releases(self, groups: Sequence[str] | None = None) -> NDArray[np.float64]:
        """Longitudes and latitudes of the programme's releases that have a position."""
        if self.events is None:
            return np.zeros((2, 0))
        rows = self.events if groups is None else self.events[self.events.group.isin(groups)]
        return rows[["lon", "lat"]].dropna().drop_duplicates().to_numpy().T

    @property
    def lattice(self) -> RegularGrid:
        return lattice_through(self.maps["map_lon"].values, self.maps["map_lat"].values)

    def field(self, name: str) -> Raster:
        return self.lattice, self.maps[f"field_{name}"].values

    @property
    def outlines(self) -> list[shapely.Geometry]:
        """The management region, and then the regions of the spatial estimators."""
        return [shapely.from_wkt(str(text)) for text in self.maps["outline_wkt"].values]

    def view(self, lon: ArrayLike = (), lat: ArrayLike = (), margin: float = 0.1) -> Extent:
        """The region, the sites and these positions, and a share `margin` more, as far as the fields reach."""
        grid, sites = self.lattice, self.study.sites
        border = shapely.get_coordinates(shapely.segmentize(self.outlines[0], 5))
        x = np.concatenate([border[:, 0], [site.lon for site in sites], self.releases()[0], np.ravel(lon)])
        y = np.concatenate([border[:, 1], [site.lat for site in sites], self.releases()[1], np.ravel(lat)])
        whole = basemap.extent_of(grid)
        if not grid.wraps:
            start = (whole.west + whole.east) / 2 - 180
            x = np.clip((x - start) % 360 + start, whole.west, whole.east)
        y = np.clip(y, whole.south, whole.north)
        west, east = basemap.longitude_span(x) if grid.wraps else (x.min(), x.max())
        pad = margin * max(east - west, np.ptp(y), 4 * grid.dlon)
        width, height = east - west + 2 * pad, np.ptp(y) + 2 * pad
        width, height = max(width, 1.3 * height), max(height, width / 2.2)
        limits = (west - 360, east + 360) if grid.wraps else whole[:2]
        return Extent(*_within(west, east, min(width, 360), limits), *_within(y.min(), y.max(), height, whole[2:]))

    def draw(
        self, view: Extent, ax: Axes | None = None, sites: Sequence[str] | None = None, named: bool = True
    ) -> Axes:
        """Coasts, regions and sites. `sites` names those to show; the default is all."""
        ax = basemap.draw_map(view, charts.chart(ax, map_height(view) + 1.3), self.field("land"))
        for region in self.outlines[1:]:
            basemap.outline(ax, region, color=style.GREY, linestyle="--", linewidth=0.8)
        basemap.outline(ax, self.outlines[0])
        if (released := self.releases(sites)).size:
            basemap.mark_sites(ax, released[0], released[1], None, markersize=3, color=style.BLACK)
        shown = [site for site in self.study.sites if sites is None or site.name in sites]
        names = [site.name for site in shown] if named and len(shown) <= _MOST_NAMED else None
        lon, lat = [site.lon for site in shown], [site.lat for site in shown]
        basemap.mark_sites(ax, lon, lat, names, markersize=6 if names else 4.5, color=style.BLACK)
        return basemap.stamp_synthetic(ax) if self.synthetic else ax


def map_height(view: Extent) -> float:
    """Inches, for a map that leaves room for a colour bar in a figure of the usual width."""
    # Never less than the colour bar's label is long.
    return float(np.clip(3.7 * (view.north - view.south) / (view.east - view.west), 2.0, 4.5))


def lattice_through(lon: NDArray, lat: NDArray) -> RegularGrid:
    """From ascending cell centres."""
    dlon, dlat = float(np.ptp(lon)) / (lon.size - 1), float(np.ptp(lat)) / (lat.size - 1)
    return RegularGrid(float(lon[0]) - dlon / 2, float(lat[0]) - dlat / 2, dlon, dlat, lon.size, lat.size)


def cell_positions(lattice: RegularGrid, chosen: ArrayLike) -> tuple[NDArray, NDArray]:
    rows, columns = np.nonzero(np.asarray(chosen))
    return lattice.lon[columns], lattice.lat[rows]


def _within(low: float, high: float, length: float, limits: Sequence[float]) -> tuple[float, float]:
    length = min(length, limits[1] - limits[0])
    start = min(max((low + high - length) / 2, limits[0]), limits[1] - length)
    return start, start + length
