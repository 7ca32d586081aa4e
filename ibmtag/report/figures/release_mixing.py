"""How long each release of a programme takes to mix: on a map, and against time."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ibmtag.analysis.results import Results
from ibmtag.common.errors import InputError
from ibmtag.report.drawing import basemap, charts, style
from ibmtag.report.drawing.map_context import MapContext
from ibmtag.report.selection import table

_MOST_CLASSES = 5
_DOT_AREAS = 14, 150  # square points, for a release of no tags and for the largest
NOT_MIXED = "Not seen to mix"


def plot_mixing_map(results: Results, threshold: float | None = None, ax: Axes | None = None) -> Axes:
    """Map a programme's releases, coloured by the periods that each takes to mix and sized by its tags.

    Parameters
    ----------
    results
        Of a study with `[programme] releases`.
    threshold
        One of `analysis.release_mixing.thresholds`. The default is the middle one.
    ax
        The axes to draw on. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        A release in an area stands in the middle of it, and a group at its largest release.
    """
    rows, context = at_threshold(results, threshold).sort_values("tags", ascending=False), MapContext.of(results)
    lon, lat = _positions(rows, context)
    ax = context.draw(context.view(lon, lat), ax, sites=())
    x, periods = basemap.on_map(ax, lon), rows.periods.to_numpy(float, na_value=np.nan)
    sizes = np.interp(rows.tags, [0, rows.tags.max()], _DOT_AREAS)
    firsts = _class_starts(periods)
    colours = colormaps["viridis"](np.linspace(0.95, 0.05, len(firsts)))
    mixed, dots = np.isfinite(periods), {"linewidths": 0.6, "edgecolors": style.INK, "zorder": basemap.MARKS}
    fills = np.where(mixed[:, None], colours[np.searchsorted(firsts, periods, side="right") - 1], 1.0)
    ax.scatter(x, lat, sizes, fills, **dots)  # type: ignore[arg-type]
    lasts = [*(firsts[1:] - 1), periods[mixed].max(initial=0)]
    names = [f"{a:g}" if a == b else f"{a:g}\N{EN DASH}{b:g}" for a, b in zip(firsts, lasts, strict=True)]
    keys = [*zip(names, colours, strict=True)] * bool(mixed.any()) + [(NOT_MIXED, "white")] * (not mixed.all())
    handles = [Line2D([], [], ls="", marker="o", mfc=fill, mec=style.INK, mew=0.6, label=name) for name, fill in keys]
    title = f"Periods of {results.study.time.period} until mixed"
    charts.legend_below(ax, len(keys), 0.3, handles=handles, title=title, title_fontsize=8, handletextpad=0)
    charts.heading(ax, f"Mixing at a threshold of {rows.threshold.iloc[0]:g}; larger dots have more tags")
    return ax


def plot_mixed_share(results: Results, ax: Axes | None = None) -> Axes:
    """Chart the share of a programme's tags whose release has mixed, against time, for each threshold.

    Parameters
    ----------
    results
        Of a study with `[programme] releases`.
    ax
        The axes to draw on. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        A curve ends below 100% when some releases are not seen to mix before the study ends or 99% are dead.
    """
    rows, ax = table(results, "mixing_by_release"), charts.chart(ax, 4.0)
    periods = np.arange(max(rows.periods_followed.max(), 2))
    for index, (threshold, own) in enumerate(rows.groupby("threshold")):
        mixed = own.dropna(subset="periods")
        share = np.bincount(mixed.periods.to_numpy(int), mixed.tags, periods.size).cumsum() / own.tags.sum()
        line = style.series_style(index)
        line.update(marker="", label=f"Threshold {threshold:g}", clip_on=False)
        ax.step(periods, share, where="post", **line)
    ax.set(xlim=(0, periods[-1]), ylim=(0, 1))
    ax.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    ax.set_xlabel(f"Periods of {results.study.time.period} left out, from that of release", fontsize=9)
    charts.percent_axis(ax.yaxis, [1], "Tags in releases that have mixed (%)")
    charts.heading(ax, "How much of the programme has mixed", synthetic=results.synthetic)
    charts.legend_below(ax, 3)
    return ax


def at_threshold(results: Results, threshold: float | None = None) -> pd.DataFrame:
    """The rows of `mixing_by_release` for one threshold, by default the middle one."""
    rows = table(results, "mixing_by_release")
    known = rows.threshold.unique().tolist()
    if threshold is not None and threshold not in known:
        raise InputError(f"threshold: mixing was not judged at {threshold}. Choose from: {', '.join(map(str, known))}.")
    return rows[rows.threshold == (threshold or known[(len(known) - 1) // 2])]


def _positions(rows: pd.DataFrame, context: MapContext) -> tuple[np.ndarray, np.ndarray]:
    lon, lat = rows.lon.to_numpy(float, copy=True), rows.lat.to_numpy(float, copy=True)
    in_area = np.isnan(lon)
    for region, outline in zip((context.study.region, *context.study.regions), context.outlines, strict=True):
        here = in_area & (rows["area"] == region.name).to_numpy()
        lon[here], lat[here] = outline.representative_point().coords[0]
    return lon, lat


def _class_starts(periods: np.ndarray) -> np.ndarray:
    """Whole numbers of periods, from 0. Short mixing periods matter most, so the classes widen as they rise."""
    longest = np.nan_to_num(periods).max()
    if longest < _MOST_CLASSES:
        return np.arange(longest + 1)
    return np.unique([0, *np.round(np.geomspace(1, longest + 1, _MOST_CLASSES)[:-1])])
