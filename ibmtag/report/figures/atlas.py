"""Figures of `design`: the bias atlas, error against effort, and error in each scenario."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import TwoSlopeNorm
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ibmtag.analysis.results import Results
from ibmtag.analysis.search.choice import HELD_OUT, OWN, RECOMMENDED
from ibmtag.analysis.search.tables import OBJECTIVE
from ibmtag.common.grid import RegularGrid
from ibmtag.report.drawing import basemap, charts, style
from ibmtag.report.drawing.map_context import MapContext
from ibmtag.report.selection import pick, table, where
from ibmtag.report.wording import parameter_name
from ibmtag.study.sites import IDEAL

LOOKS: dict[str, dict[str, Any]] = {
    RECOMMENDED: {"label": "Recommended", "color": style.BLUE, "marker": "o"},
    HELD_OUT: {"label": "Chosen without this scenario", "color": style.GREEN, "marker": "D"},
    OWN: {"label": "Your own sites", "color": style.ORANGE, "marker": "s"},
    IDEAL: {"label": "Ideal release", "color": style.GREY, "marker": "|"},
}
_MOST_SCENARIOS = 20


def objective_name(results: Results) -> str:
    weights = results.study.design.objective.weights
    return parameter_name(next(iter(weights))) if len(weights) == 1 else "the blend of f and S"


def scenarios(results: Results) -> list[str]:
    return list(table(results, "scenario_errors").scenario.unique())


def over_scenarios(results: Results) -> str:
    """Such as 'mean of 3 scenarios', or nothing if there is one."""
    count = len(scenarios(results))
    return f"{results.study.design.across_scenarios} of {count} scenarios" if count > 1 else ""


def plot_atlas(results: Results, parameter: str = "f", scenario: str | None = None, ax: Axes | None = None) -> Axes:
    """The median error of `f` or `S` against the region if all tags are released in one cell, with the chosen sites."""
    scenario = scenario or scenarios(results)[0]
    cells = pick(table(results, "atlas"), parameter=parameter, scenario=scenario)
    own, context = where(results.tables["chosen_sites"], design=OWN), MapContext.of(results)
    ax = context.draw(context.view([*cells.lon, *own.lon], [*cells.lat, *own.lat], margin=0.06), ax, named=False)
    percents = 100 * cells.median_error
    reach = style.centred_norm(percents, 0.95).vmax or 1
    label = f"Median error of {parameter} (%)"
    basemap.shade(ax, *_raster(cells, percents), label, style.DIVERGING, TwoSlopeNorm(0, -min(reach, 100), reach))
    keys = [Line2D([], [], linestyle="", marker="o", color=style.BLACK, markersize=4.5, label="Recommended")]
    marks: dict[str, tuple[pd.DataFrame, dict[str, Any]]] = {
        "Your own sites": (own, {"marker": "s", "color": "white", "markeredgecolor": style.BLACK, "markersize": 4}),
        "Too few fish": (cells[~cells.allowed], {"marker": "x", "color": style.GREY, "markersize": 2.5}),
    }
    for name, (rows, look) in marks.items():
        if len(rows):
            keys += ax.plot(basemap.on_map(ax, rows.lon), rows.lat, linestyle="", label=name, zorder=3, **look)
    charts.legend_below(ax, len(keys), 0.3, handles=keys, handletextpad=0.1)
    named = [f"Scenario: {scenario}"] * (len(scenarios(results)) > 1)
    charts.heading(ax, f"Error of {parameter_name(parameter)}, by cell of release", *named)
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
    """The error of the best design found for each number of sites, on the atlas's particles."""
    rows, ax = table(results, "error_by_sites"), charts.chart(ax)
    ax.plot(rows.sites, rows.rmse, color=style.BLUE, marker=".", label="Bias and chance (RMSE)")
    ax.plot(rows.sites, rows.rms_error, color=style.BLUE, linestyle="--", label="Bias alone")
    chosen = rows[rows.recommended]
    ax.plot(chosen.sites, chosen.rmse, "o", color=style.BLACK, label="Recommended")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    tags = f"{rows.tags.iloc[0]:,} tags per cohort" if rows.tags.nunique() == 1 else "the budget's rest spent on tags"
    ax.set_xlabel(f"Sites, with {tags}", fontsize=9)
    return _finish(results, ax, rows.rmse, 3)


def plot_error_by_tags(results: Results, ax: Axes | None = None) -> Axes:
    """RMSE against tags per cohort, for the recommended sites, the study's own and the ideal release."""
    rows, ax = where(table(results, "error_by_tags"), design=[RECOMMENDED, OWN, IDEAL]), charts.chart(ax)
    for design, own in rows.groupby("design", sort=False):
        ax.plot(own.tags, own.rmse, markersize=4, **LOOKS[str(design)])
    by_sites = results.tables["error_by_sites"]
    ax.axvline(by_sites.tags[by_sites.recommended].item(), color=style.GREY, linestyle=":", label="Planned tags")
    ax.set_xscale("log")
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.set_xlabel("Tags per cohort", fontsize=9)
    return _finish(results, ax, rows.rmse, 2)


def _finish(results: Results, ax: Axes, errors: pd.Series, columns: int) -> Axes:
    charts.percent_axis(ax.yaxis, errors, "Error (%)")
    ax.set_ylim(bottom=0)
    charts.legend_below(ax, columns)
    title = ", ".join(filter(None, [f"Error of {objective_name(results)}", over_scenarios(results)]))
    charts.heading(ax, title, synthetic=results.synthetic)
    return ax


def plot_scenarios(results: Results, ax: Axes | None = None) -> Axes:
    """RMSE in each scenario of the recommended design, the one chosen without that scenario, and the study's own."""
    names = scenarios(results)[:_MOST_SCENARIOS]
    rows = where(results.tables["scenario_errors"], parameter=OBJECTIVE, scenario=names)
    ax = charts.chart(ax, charts.rows_height(len(names) + 2))
    for number, (design, own) in enumerate(rows.groupby("design", sort=False)):
        heights = np.arange(len(own)) + 0.12 * (number - 1.5)
        ax.plot(own.rmse, heights, linestyle="", markersize=6, **LOOKS[str(design)])
    charts.named_rows(ax, names)
    charts.percent_axis(ax.xaxis, rows.rmse, "RMSE (%)")
    ax.set_xlim(left=0)
    charts.legend_below(ax)
    charts.heading(ax, f"Error of {objective_name(results)}", synthetic=results.synthetic, inches=3.5)
    return ax
