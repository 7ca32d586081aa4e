"""Maps on plain matplotlib axes. Start with `draw_map`; the rest add to it, from longitudes in any convention."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import contourpy
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import Colormap, Normalize
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import Locator, MaxNLocator
from numpy.typing import ArrayLike, NDArray
from shapely.affinity import translate

from ibmtag.coast import GLOBE, land_on, land_share
from ibmtag.common.grid import RegularGrid
from ibmtag.report.drawing import style
from ibmtag.report.drawing.labels import label_points

Raster = tuple[RegularGrid, NDArray]
SHADING, COAST, LINES, MARKS = 1, 2, 3, 4  # drawing order
_COAST_CELLS = 600  # along the longer side: as much detail as a page shows
_COARSE = 0.4  # degrees: larger cells lose the islands by which a reader finds their way
_TICK_STEPS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60, 90, 180)


class Extent(NamedTuple):
    """Degrees. East is greater than west, so it may pass 180."""

    west: float
    east: float
    south: float
    north: float


def extent_of(lattice: RegularGrid) -> Extent:
    return Extent(lattice.west, lattice.east, max(lattice.south, -90), min(lattice.north, 90))


def extent_around(lon: ArrayLike, lat: ArrayLike, margin: float = 2.0) -> Extent:
    """The narrowest view of these positions and `margin` degrees more, widened if it would be a sliver."""
    x, y = np.ravel(lon).astype(float), np.ravel(lat).astype(float)
    known = np.isfinite(x) & np.isfinite(y)
    (first, last), y = longitude_span(x[known]), y[known]
    span = last - first
    width, height = span + 2 * margin, np.ptp(y) + 2 * margin
    width, height = min(max(width, height), 360), max(height, width / 2.5)
    east, north = first + span / 2, (y.min() + y.max()) / 2
    return Extent(east - width / 2, east + width / 2, max(north - height / 2, -90), min(north + height / 2, 90))


def longitude_span(lon: NDArray) -> tuple[float, float]:
    """West and east of the shortest arc through these longitudes."""
    x = np.sort(lon % 360)
    gaps = np.diff(x, prepend=x[-1] - 360)
    return x[gaps.argmax()], x[gaps.argmax()] + 360 - gaps.max()


def draw_map(extent: Sequence[float], ax: Axes | None = None, land: Raster | None = None) -> Axes:
    """Coasts and degree labels over west, east, south, north.

    `land` is a mask that replaces the world's on its own lattice: for lakes, and for oceans that are made up.
    Over a coarse copy of the world's land, the true coast is traced too.
    """
    west, east, south, north = extent
    view = Extent(west, east if east > west else east + 360, south, north)
    if ax is None:
        # Height limits the map, with width to spare: the layout cuts labels off when both are tight.
        shape = (view.east - west) / (north - south)
        height = min(6 / shape, 5.5)
        ax = style.new_axes(size=(max(height * shape + 2.2, 5), height + 0.6))
    ax.set(xlim=view[:2], ylim=view[2:], aspect="equal")
    ax.grid(False)
    ax.spines[:].set(visible=True, color=style.GREY)
    ax.xaxis.set_major_locator(_RoundDegrees())
    ax.yaxis.set_major_locator(_RoundDegrees())
    ax.xaxis.set_major_formatter(lambda lon, _: longitude_label(lon))
    ax.yaxis.set_major_formatter(lambda lat, _: latitude_label(lat))
    # add_patch would walk every vertex to find limits that are already set.
    ax.add_artist(PathPatch(_coast(view, land), facecolor=style.LAND, edgecolor=style.GREY, lw=0.4, zorder=COAST))
    if land is not None and _is_coarse_copy(land):
        ax.add_artist(PathPatch(_coast(view, None), fill=False, edgecolor="#555555", lw=0.35, zorder=COAST))
    return ax


def longitude_label(lon: float) -> str:
    lon = round((lon + 180) % 360 - 180, 4)
    return f"{abs(lon):g}°" + ("" if lon % 180 == 0 else "E" if lon > 0 else "W")


def latitude_label(lat: float) -> str:
    lat = round(lat, 4)
    return f"{abs(lat):g}°" + ("" if lat == 0 else "N" if lat > 0 else "S")


def on_map(ax: Axes, lon: ArrayLike) -> NDArray[np.float64]:
    """Longitudes as x coordinates of this map."""
    start = np.mean(ax.get_xlim()) - 180
    return (np.asarray(lon, dtype=float) - start) % 360 + start


def shade(
    ax: Axes,
    lattice: RegularGrid,
    values: ArrayLike,
    label: str | None,
    cmap: str | Colormap = style.SEQUENTIAL,
    norm: Normalize | None = None,
) -> Axes:
    """Colour each cell, leaving NaN blank. `label` names the colour bar; with None there is no bar."""
    cells = np.ma.masked_invalid(np.asarray(values, dtype=float))
    shown = cells[_in_view(ax, lattice)].compressed()
    norm = norm or Normalize()
    norm.autoscale_None(shown if shown.size else np.array([0.1, 1.0]))
    if norm.vmin is not None and norm.vmin == norm.vmax:  # such as no fishing at all
        norm.vmax = norm.vmin + 1
    for turn in _turns(ax, lattice.west, lattice.east):
        edges = (lattice.west + turn, lattice.east + turn, lattice.south, lattice.north)
        image = ax.imshow(cells, cmap, norm, origin="lower", extent=edges, interpolation="nearest", zorder=SHADING)
    if label is not None:
        below, above = bool((shown < norm.vmin).any()), bool((shown > norm.vmax).any())
        extend = ("neither", "min", "max", "both")[below + 2 * above]
        bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.025, 0, 0.03, 1)), extend=extend, ticks=MaxNLocator(5))
        bar.set_label(style.plain(label), fontsize=9)
        bar.ax.tick_params(labelsize=8)
    return ax


def outline(ax: Axes, geometry: shapely.Geometry, label: str | None = None, **line: Any) -> Axes:
    """Trace a shape. Parts that were split at the date line are joined. `line` holds keywords for `Axes.plot`."""
    if geometry.is_empty:
        return ax
    whole = shapely.make_valid(geometry)
    whole = shapely.union_all([translate(whole, turn) for turn in _turns(ax, *geometry.bounds[::2])])
    edges = shapely.get_parts([part.boundary if part.area else part for part in shapely.get_parts(whole)])
    x, y = np.vstack([np.vstack([shapely.get_coordinates(edge), [np.nan, np.nan]]) for edge in edges]).T
    ax.plot(x, y, color=style.INK, linewidth=1.2, zorder=LINES, label=label and style.plain(label))[0].set(**line)
    return ax


def mark_sites(ax: Axes, lon: ArrayLike, lat: ArrayLike, names: Sequence[str] | None = None, **marker: Any) -> Axes:
    """Mark positions and name as many as there is room for. `marker` holds keywords for `Axes.plot`."""
    x, y = np.atleast_1d(on_map(ax, lon)), np.atleast_1d(lat)
    ax.plot(x, y, "o", color=style.BLUE, markeredgecolor="white", markersize=7, zorder=MARKS)[0].set(**marker)
    if names is not None:
        label_points(ax, x, y, names)
    return ax


def stamp_synthetic(ax: Axes) -> Axes:
    """Say on any axes that what they show was made up."""
    box = {"facecolor": "white", "edgecolor": style.GREY, "linewidth": 0.5, "pad": 2.5}
    ax.annotate(
        "Synthetic ocean", (0, 0), (7, 8), "axes fraction", "offset points", size=8, style="italic", bbox=box, zorder=9
    )
    return ax


def _turns(ax: Axes, west: float, east: float) -> NDArray[np.float64]:
    """The multiples of 360 degrees that bring a span into view; one, even if it is out of view."""
    left, right = ax.get_xlim()
    first = np.floor((left - east) / 360) + 1
    return 360 * np.arange(first, max(np.ceil((right - west) / 360), first + 1))


def _in_view(ax: Axes, lattice: RegularGrid) -> NDArray[np.bool_]:
    across = np.abs(on_map(ax, lattice.lon) - np.mean(ax.get_xlim())) < (np.ptp(ax.get_xlim()) + lattice.dlon) / 2
    return np.outer(np.abs(lattice.lat - np.mean(ax.get_ylim())) < (np.ptp(ax.get_ylim()) + lattice.dlat) / 2, across)


def _is_coarse_copy(land: Raster) -> bool:
    lattice, mask = land
    if lattice.dlon < _COARSE:
        return False
    real = land_on(lattice)
    return bool(real.any() and np.mean(mask[real] != 0) > 0.7)


def _coast(view: Extent, land: Raster | None) -> Path:
    width, height = view.east - view.west, view.north - view.south
    cell = max(width, height) / _COAST_CELLS
    if land is None:
        cell = GLOBE.dlon * np.ceil(cell / GLOBE.dlon)
    # The margin keeps the outline of the cut edge out of sight.
    west, south = (cell * (np.floor(edge / cell) - 3) for edge in (view.west, view.south))
    grid = RegularGrid(west, south, cell, cell, int(width / cell) + 8, int(height / cell) + 8)
    share = land_share(grid)
    if land is not None:
        own = land[0].sample(land[1], grid.lon, grid.lat[:, None], outside=np.nan)
        share = np.where(np.isnan(own), share, own)
    contours = contourpy.contour_generator(grid.lon, grid.lat, share, fill_type="ChunkCombinedCode")
    (points,), (codes,) = contours.filled(0.4, 2)[:2]  # under a half, so that thin islands stay in sight
    return Path(np.empty((0, 2))) if points is None else Path(points, codes)


class _RoundDegrees(Locator):
    """Ticks at a round step that divides 180, spaced for labels that are longer than plain numbers."""

    axis: Axis

    def __call__(self) -> list[float]:
        low, high = sorted(self.axis.get_view_interval())
        least = (high - low) / np.clip(self.axis.get_tick_space() / 1.5, 2, 9)
        step = next((step for step in _TICK_STEPS if step >= least), 180)
        return list(step * np.arange(np.ceil(low / step), np.floor(high / step) + 1))
