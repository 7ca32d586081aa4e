"""Figures of simulated tracks: one fish and its fate, and a cohort spreading."""

import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import Collection
from matplotlib.colors import PowerNorm
from numpy.typing import NDArray
from PIL import Image

from ibmtag.analysis.results import Results
from ibmtag.common.errors import InputError
from ibmtag.common.files import replacing
from ibmtag.common.units import conversion
from ibmtag.report import wording
from ibmtag.report.drawing import basemap, charts, style
from ibmtag.report.drawing.basemap import Raster
from ibmtag.report.drawing.map_context import MapContext, lattice_through, map_height

Tracks = xr.Dataset | Results
Fishing = xr.DataArray | Raster | None
_FISH = "#003F7F"
_MOST_DOTS, _MOST_FRAMES = 4000, 120


def plot_fish(
    tracks: Tracks,
    fishing: Fishing = None,
    fish: int = 0,
    axes: Sequence[Axes] | None = None,
    land: Raster | None = None,
) -> Sequence[Axes]:
    """One fish's path and fate, after figure 1 of Scutt Phillips et al. (2024).

    Parameters
    ----------
    tracks : xarray.Dataset or Results
        What `track` returns, or a study's results, which hold a sample of tracks with its fishing and land.
    fishing : xarray.DataArray, optional
        Fishing mortality on `lat` and `lon`, drawn beneath. It is per month unless its `units` say otherwise.
    fish : int
        Which fish, counted from 0.
    axes : four matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    land : tuple, optional
        A mask that replaces the world's coasts, as ``(fields.grid, fields.land)``.

    Returns
    -------
    sequence of matplotlib.axes.Axes
        The map, survival, the chance of recapture in each interval, and cumulative recapture.
    """
    tracks, fishing, land = _unpack(tracks, fishing, land)
    one = _one_fish(tracks, fish)
    if axes is None:
        view = basemap.extent_around(one["lon"].values, one["lat"].values)
        axes = charts.panels([min(map_height(view), 3), 0.65, 0.65, 0.65])
        for ax in axes[1:3]:
            ax.tick_params(labelbottom=False)
    if len(axes) != 4:
        raise InputError(f"axes: this figure has 4 panels, not {len(axes)}.")
    path, survival, risk, recapture = axes
    plot_path(tracks, fishing, fish, path, land)
    days, alive, caught = _days(one), one["survival"].values, one["recapture"].values
    survival.plot(days, alive, color=style.BLUE)
    risk.stairs(np.diff(caught) / np.where(alive > 0, alive, np.nan)[:-1], days, color=style.VERMILION, fill=True)
    recapture.plot(days, caught, color=style.VERMILION)
    titles = (
        "Survival",
        f"Recapture in each {np.diff(days).max(initial=0):.3g}-day interval, if alive at its start",
        "Recapture since release",
    )
    for ax, title in zip(axes[1:], titles, strict=True):
        charts.heading(ax, title)
        ax.set_ylabel("Probability", fontsize=9)
        ax.set(xlim=(0, days[-1] or 1), ylim=(0, None))
    recapture.set_xlabel("Days at liberty", fontsize=9)
    return axes


def plot_path(
    tracks: Tracks, fishing: Fishing = None, fish: int = 0, ax: Axes | None = None, land: Raster | None = None
) -> Axes:
    """The path of one fish over the fishing field.

    Parameters
    ----------
    tracks : xarray.Dataset or Results
        What `track` returns, or a study's results, which hold a sample of tracks with its fishing and land.
    fishing : xarray.DataArray, optional
        Fishing mortality on `lat` and `lon`, drawn beneath. It is per month unless its `units` say otherwise.
    fish : int
        Which fish, counted from 0.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    land : tuple, optional
        A mask that replaces the world's coasts, as ``(fields.grid, fields.land)``.

    Returns
    -------
    matplotlib.axes.Axes
        The map.
    """
    tracks, fishing, land = _unpack(tracks, fishing, land)
    one = _one_fish(tracks, fish)
    seen = np.flatnonzero(np.isfinite(one["lon"].values))
    lon, lat = one["lon"].values[seen], one["lat"].values[seen]
    ax = _backdrop(tracks, lon, lat, fishing, land, ax)
    x = basemap.on_map(ax, lon)
    jumps = np.flatnonzero(np.abs(np.diff(x)) > 180) + 1  # off one side of a world map and on at the other
    ax.plot(np.insert(x, jumps, np.nan), np.insert(lat, jumps, np.nan), color=style.INK, lw=0.9, zorder=basemap.LINES)
    basemap.mark_sites(ax, lon[0], lat[0], ["Release"])
    return basemap.mark_sites(ax, lon[-1], lat[-1], [f"Day {_days(one)[seen[-1]]:,.0f}"], marker="s", color="black")


def plot_spread(
    tracks: Tracks, fishing: Fishing = None, obs: int = -1, ax: Axes | None = None, land: Raster | None = None
) -> Axes:
    """Where the fish are at one observation. A dot fades as its survival falls.

    Parameters
    ----------
    tracks : xarray.Dataset or Results
        What `track` returns, or a study's results, which hold a sample of tracks with its fishing and land.
    fishing : xarray.DataArray, optional
        Fishing mortality on `lat` and `lon`, drawn beneath. It is per month unless its `units` say otherwise.
    obs : int
        Which observation; by default, the last.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    land : tuple, optional
        A mask that replaces the world's coasts, as ``(fields.grid, fields.land)``.

    Returns
    -------
    matplotlib.axes.Axes
        The map.
    """
    tracks, fishing, land = _unpack(tracks, fishing, land)
    shown = _thinned(tracks)
    ax = _backdrop(tracks, shown["lon"].values, shown["lat"].values, fishing, land, ax)
    _show(ax, ax.scatter([], [], s=7, color=_FISH, linewidths=0, zorder=basemap.LINES), shown, obs)
    return ax


def animate_spread(tracks: Tracks, path: str | Path, fishing: Fishing = None, land: Raster | None = None) -> Path:
    """Write a GIF of `plot_spread` through time, thinned evenly to at most 4,000 fish and 120 frames.

    Parameters
    ----------
    tracks : xarray.Dataset or Results
        What `track` returns, or a study's results, which hold a sample of tracks with its fishing and land.
    path : path
        The file to write, ending in .gif.
    fishing : xarray.DataArray, optional
        Fishing mortality on `lat` and `lon`, drawn beneath. It is per month unless its `units` say otherwise.
    land : tuple, optional
        A mask that replaces the world's coasts, as ``(fields.grid, fields.land)``.

    Returns
    -------
    pathlib.Path
        The file.
    """
    tracks, fishing, land = _unpack(tracks, fishing, land)
    path, shown = Path(path), _thinned(tracks)
    if path.suffix.lower() != ".gif":
        raise InputError(f"{path}: the animation is a GIF. Give a name that ends in .gif.")
    ax = plot_spread(shown, fishing, land=land)
    canvas, (dots,) = FigureCanvasAgg(ax.figure.figure), ax.collections
    moving = (dots, ax.title, *ax.texts)
    for artist in moving:
        artist.set_animated(True)
    canvas.draw()
    background = canvas.copy_from_bbox(ax.figure.bbox)

    def frame(obs: int) -> Image.Image:
        canvas.restore_region(background)
        _show(ax, dots, shown, obs)
        for artist in moving:
            ax.draw_artist(artist)
        return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")

    chosen = style.evenly(shown.sizes["obs"], _MOST_FRAMES)
    samples = [np.asarray(frame(obs)) for obs in chosen[[0, chosen.size // 3, -1]]]
    # One palette for all frames, or the map would flicker.
    palette = Image.fromarray(np.vstack(samples)).quantize(255)
    first, *rest = (frame(obs).quantize(palette=palette, dither=Image.Dither.NONE) for obs in chosen)
    milliseconds = [int(np.clip(8000 / chosen.size, 70, 500))] * len(rest) + [1500]
    path.parent.mkdir(parents=True, exist_ok=True)
    gif = io.BytesIO()
    first.save(gif, "GIF", save_all=True, append_images=rest, duration=milliseconds, loop=0)
    with replacing(path) as part:
        part.write_bytes(gif.getvalue())
    return path


def _unpack(tracks: Tracks, fishing: Fishing, land: Raster | None) -> tuple[xr.Dataset, Raster | None, Raster | None]:
    if isinstance(fishing, xr.DataArray):
        fishing = _per_month(fishing)
    if not isinstance(tracks, Results):
        if "trajectory" not in tracks.dims:
            raise InputError("tracks: this dataset holds no trajectories. Give what `track` returns.")
        return tracks, fishing, land
    context = MapContext.of(tracks)
    stored = {name: tracks.maps[f"track_{name}"].variable for name in ("lon", "lat", "survival", "recapture", "time")}
    about = {"source": "synthetic" if tracks.synthetic else "", "rates": wording.per_period(tracks.study.time)}
    sample = xr.Dataset(stored, attrs=about)
    return sample, fishing or context.field("fishing"), land or context.field("land")


def _per_month(fishing: xr.DataArray) -> Raster:
    if set(fishing.dims) != {"lat", "lon"} or min(fishing.shape) < 2:
        raise InputError("fishing: give one map on lat and lon. Choose a time with .sel, or take a mean.")
    fishing = fishing.sortby(["lat", "lon"]).transpose("lat", "lon")
    lattice = lattice_through(fishing["lon"].values, fishing["lat"].values)
    factor, _ = conversion(fishing.attrs.get("units", "1/month"), "1/month")
    return lattice, factor * fishing.sel(lon=lattice.lon, lat=lattice.lat, method="nearest").values


def _backdrop(
    tracks: xr.Dataset, lon: NDArray, lat: NDArray, fishing: Raster | None, land: Raster | None, ax: Axes | None
) -> Axes:
    # A lake is smaller than the usual margin.
    view = basemap.extent_around(lon, lat, margin=min(2, land[0].nx * land[0].dlon / 20) if land else 2)
    ax = basemap.draw_map(view, charts.chart(ax, map_height(view) + 0.6), land)
    if fishing is not None:  # on a square-root scale, so that a few hot spots do not hide the rest
        factor, words = tracks.attrs.get("rates", (1, "per month"))
        basemap.shade(
            ax,
            fishing[0],
            factor * fishing[1],
            f"Fishing mortality ({words})",
            style.pale(style.FISHING),
            PowerNorm(0.5, vmin=0),
        )
    return basemap.stamp_synthetic(ax) if "synthetic" in tracks.attrs.get("source", "") else ax


def _show(ax: Axes, dots: Collection, tracks: xr.Dataset, obs: int) -> None:
    now = tracks.isel(obs=obs)
    dots.set_offsets(np.column_stack([basemap.on_map(ax, now["lon"].values), now["lat"].values]))
    dots.set_alpha(0.4 + 0.6 * np.nan_to_num(now["survival"].values).clip(0, 1))
    dates = np.unique(np.datetime_as_string(now["time"].values, "D"))
    day = f"{np.nanmax(_days(tracks)[..., obs]):,.0f}"
    ax.set_title(f"{dates[0]}, day {day}" if len(dates) == 1 else f"Day {day} of each track", fontsize=10, y=1)


def _one_fish(tracks: xr.Dataset, fish: int) -> xr.Dataset:
    count = tracks.sizes["trajectory"]
    if not -count <= fish < count:
        raise InputError(f"fish: there is no fish {fish} in these tracks. Choose from 0 to {count - 1}.")
    one = tracks.isel(trajectory=fish)
    return one.isel(obs=~np.isnat(one["time"].values))


def _thinned(tracks: xr.Dataset) -> xr.Dataset:
    return tracks.isel(trajectory=style.evenly(tracks.sizes["trajectory"], _MOST_DOTS))


def _days(tracks: xr.Dataset) -> NDArray[np.float64]:
    times = tracks["time"].values
    return np.abs(times - times[..., :1]) / np.timedelta64(1, "D")
