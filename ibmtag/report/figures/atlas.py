"""Figures of `design`: the bias atlas, error against effort, and error in each scenario."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import AsinhNorm
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ibmtag.analysis.results import Results
from ibmtag.analysis.search.tables import OBJECTIVE
from ibmtag.analysis.search.trial import HELD_OUT, OWN, RECOMMENDED, UNTIMED
from ibmtag.common.grid import RegularGrid
from ibmtag.report.drawing import basemap, charts, style
from ibmtag.report.drawing.labels import label_points
from ibmtag.report.drawing.map_context import MapContext
from ibmtag.report.selection import pick, table, where
from ibmtag.report.wording import capital, parameter_name
from ibmtag.study.sites import IDEAL

LOOKS: dict[str, dict[str, Any]] = {
    RECOMMENDED: {"label": "Recommended", "color": style.BLUE, "marker": "o"},
    HELD_OUT: {"label": "Chosen without seeing it", "color": style.GREEN, "marker": "D"},
    UNTIMED: {"label": "The same, no choice of dates", "color": style.PINK, "marker": "v"},
    OWN: {"label": "Your own sites", "color": style.ORANGE, "marker": "s"},
    IDEAL: {"label": "Ideal release", "color": style.GREY, "marker": "|"},
}
_MOST_SCENARIOS, _MOST_LABELLED = 20, 20
_LINEAR_PERCENT = 10  # beyond it the colours of an atlas follow the logarithm, so that S and f can share them
_TICKS = np.array([10, 30, 100, 300, 1000, 10_000])


def objective_name(results: Results) -> str:
    weights = results.study.design.objective.weights
    return parameter_name(next(iter(weights))) if len(weights) == 1 else "the blend of f and S"


def scenarios(results: Results) -> list[str]:
    return list(table(results, "scenario_errors").scenario.unique())


def scenario_noun(results: Results) -> str:
    return "year" if scenarios(results) == [str(year) for year in results.study.design.years] else "scenario"


def over_scenarios(results: Results) -> str:
    """Such as 'mean of 3 years', or nothing if there is one."""
    count = len(scenarios(results))
    return f"{results.study.design.across_scenarios} of {count} {scenario_noun(results)}s" if count > 1 else ""


def plot_atlas(results: Results, parameter: str = "f", scenario: str | None = None, ax: Axes | None = None) -> Axes:
    """Map the median bias against the region if all tags are released in one cell, with the chosen sites.

    All the atlases of one design have the same scale of colours.

    Parameters
    ----------
    results
        What `design` returns.
    parameter
        ``"f"`` or ``"S"``.
    scenario
        The name of a scenario, or a year as text. Default: the first.
    ax
        Axes to draw on. Default: those of a new figure.

    Returns
    -------
    Axes
    """
    scenario = str(scenario or scenarios(results)[0])
    cells = pick(table(results, "atlas"), parameter=parameter, scenario=scenario)
    own, context = where(results.tables["chosen_sites"], design=OWN), MapContext.of(results)
    ax = context.draw(context.view([*cells.lon, *own.lon], [*cells.lat, *own.lat], margin=0.06), ax, named=False)
    percents = 100 * cells.median_error
    reach = max(style.centred_norm(100 * results.tables["atlas"].median_error, 0.98).vmax or 0, _LINEAR_PERCENT)
    norm = AsinhNorm(_LINEAR_PERCENT, -reach, reach)
    basemap.shade(ax, *_raster(cells, percents), f"Median bias of {parameter} (%)", style.DIVERGING, norm)
    ticks = _TICKS[reach >= _TICKS]
    for bar in filter(None, (image.colorbar for image in ax.images)):
        bar.set_ticks(
            [*-ticks[::-1], 0, *ticks], labels=[*(f"\N{MINUS SIGN}{n}" for n in ticks[::-1]), "0", *map(str, ticks)]
        )
        bar.minorticks_off()
    named = [*((site.lon, site.lat, site.name) for site in results.study.sites), *own[["lon", "lat", "name"]].values]
    lon, lat, names = zip(*list(dict.fromkeys(map(tuple, named)))[:_MOST_LABELLED], strict=True)
    label_points(ax, basemap.on_map(ax, lon), np.array(lat), names)
    keys = [Line2D([], [], linestyle="", marker="o", color=style.BLACK, markersize=4.5, label="Recommended")]
    marks: dict[str, tuple[pd.DataFrame, dict[str, Any]]] = {
        "Your own sites": (own, {"marker": "s", "color": "white", "markeredgecolor": style.BLACK, "markersize": 4}),
        "Too few fish": (cells[~cells.allowed], {"marker": "x", "color": style.GREY, "markersize": 2.5}),
    }
    for name, (rows, look) in marks.items():
        if len(rows):
            keys += ax.plot(basemap.on_map(ax, rows.lon), rows.lat, linestyle="", label=name, zorder=3, **look)
    charts.legend_below(ax, len(keys), 0.3, handles=keys, handletextpad=0.1)
    which = [f"{capital(scenario_noun(results))}: {scenario}"] * (len(scenarios(results)) > 1)
    charts.heading(ax, f"Bias of {parameter_name(parameter)}, by cell of release", *which)
    charts.say_if_empty(ax, percents)
    return ax


def _raster(cells: pd.DataFrame, values: pd.Series) -> tuple[RegularGrid, np.ndarray]:
    size, lon, lat = float(cells["size"].iloc[0]), cells.lon.to_numpy(), cells.lat.to_numpy()
    west, south = basemap.longitude_span(lon)[0] - size / 2, lat.min() - size / 2
    columns, rows = ((lon - west) % 360 // size).astype(int), ((lat - south) // size).astype(int)
    lattice = RegularGrid(west, south, size, size, columns.max() + 1, rows.max() + 1)
    raster = np.full(lattice.shape, np.nan)
    raster[rows, columns] = values
    return lattice, raster


def plot_error_by_sites(results: Results, ax: Axes | None = None) -> Axes:
    """Draw the bias and total error of the best design for each number of sites, on the atlas's particles.

    Parameters
    ----------
    results
        What `design` returns.
    ax
        Axes to draw on. Default: those of a new figure.

    Returns
    -------
    Axes
    """
    rows, ax = table(results, "error_by_sites"), charts.chart(ax)
    ax.plot(rows.sites, rows.rmse, color=style.BLUE, marker=".", label="Total error")
    ax.plot(rows.sites, rows.rms_error, color=style.BLUE, linestyle="--", label="Bias")
    chosen = rows[rows.recommended]
    ax.plot(chosen.sites, chosen.rmse, "o", color=style.BLACK, label="Recommended")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    tags = f"{rows.tags.iloc[0]:,} tags per cohort" if rows.tags.nunique() == 1 else "the budget's rest spent on tags"
    ax.set_xlabel(f"Sites, with {tags}", fontsize=9)
    return _finish(results, ax, rows.rmse, "Error", 3)


def plot_error_by_tags(results: Results, ax: Axes | None = None) -> Axes:
    """Draw total error against tags per cohort, for the recommended sites, the study's own and the ideal release.

    Parameters
    ----------
    results
        What `design` returns.
    ax
        Axes to draw on. Default: those of a new figure.

    Returns
    -------
    Axes
    """
    rows, ax = where(table(results, "error_by_tags"), design=[RECOMMENDED, OWN, IDEAL]), charts.chart(ax)
    for design, own in rows.groupby("design", sort=False):
        ax.plot(own.tags, own.rmse, markersize=4, **LOOKS[str(design)])
    by_sites = results.tables["error_by_sites"]
    ax.axvline(by_sites.tags[by_sites.recommended].item(), color=style.GREY, linestyle=":", label="Planned tags")
    ax.set_xscale("log")
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.set_xlabel("Tags per cohort", fontsize=9)
    return _finish(results, ax, rows.rmse, "Total error", 2)


def _finish(results: Results, ax: Axes, errors: pd.Series, name: str, columns: int) -> Axes:
    charts.percent_axis(ax.yaxis, errors, f"{name} (%)")
    ax.set_ylim(bottom=0)
    charts.legend_below(ax, columns)
    title = ", ".join(filter(None, [f"{name} of {objective_name(results)}", over_scenarios(results)]))
    charts.heading(ax, title, synthetic=results.synthetic)
    return ax


def plot_scenarios(results: Results, ax: Axes | None = None) -> Axes:
    """Draw the total error in each year or scenario, of designs chosen with and without it and of the study's own.

    Parameters
    ----------
    results
        What `design` returns.
    ax
        Axes to draw on. Default: those of a new figure.

    Returns
    -------
    Axes
    """
    names = scenarios(results)[:_MOST_SCENARIOS]
    rows = where(results.tables["scenario_errors"], parameter=OBJECTIVE, scenario=names)
    ax = charts.chart(ax, charts.rows_height(len(names) + 2))
    for number, (design, own) in enumerate(rows.groupby("design", sort=False)):
        heights = np.arange(len(own)) + 0.1 * (number - (rows.design.nunique() - 1) / 2)
        ax.plot(own.rmse, heights, linestyle="", markersize=6, **LOOKS[str(design)])
    ax.axvline(results.study.analysis.tolerated_error, color=style.INK, linestyle=":", linewidth=1, label="Tolerated")
    charts.named_rows(ax, names)
    charts.percent_axis(ax.xaxis, rows.rmse, "Total error (%)")
    ax.set_xlim(left=0)
    charts.legend_below(ax)
    charts.heading(ax, f"Total error of {objective_name(results)}", synthetic=results.synthetic, inches=3.5)
    return ax
