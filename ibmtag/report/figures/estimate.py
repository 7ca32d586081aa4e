"""Figures of the simulator fitted to recaptures."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from ibmtag.analysis.results import EstimateResults, Results
from ibmtag.common.errors import InputError, suggest
from ibmtag.common.grid import RegularGrid
from ibmtag.common.scores import rms
from ibmtag.report.drawing import basemap, charts, style
from ibmtag.report.drawing.map_context import MapContext, map_height
from ibmtag.report.selection import pick, table, where
from ibmtag.report.wording import capital, fitted, number, parameter_name

_OTHER_DENSITIES = {"uniform": ("If the fish are spread evenly", "--"), "movement": ("If movement places them", ":")}
VIEWS = {
    "period": "recaptures_by_period",
    "time at liberty": "recaptures_by_time_at_liberty",
    "distance": "recaptures_by_distance",
}
_BEYOND_SIMULATOR = 3  # times its range; Brownie's wilder estimates are marked at the edge
_FEWEST_MAPPED = 0.1  # recaptures in a cell


def plot_region_rates(results: EstimateResults, parameter: str = "f", ax: Axes | None = None) -> Axes:
    """The region's S, f, F or M by period, from the simulator and from Brownie's model on the same tags.

    Parameters
    ----------
    results : EstimateResults
        What `estimate` or `open_results` returns.
    parameter : {"S", "f", "F", "M"}
        The rate to show.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Default: a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    rates = pick(table(results, "rates"), parameter=parameter)
    own, ax = where(rates, model="simulator"), charts.chart(ax, 3.9)
    ax.fill_between(own.period, own.lower, own.upper, color=style.SKY, alpha=0.4, linewidth=0)
    ax.plot(own.period, own.estimate, color=style.BLUE, marker=".", markersize=3, label="Simulator, 95% interval")
    densities = where(table(results, "rates_by_density"), parameter=parameter)
    for density, (label, dashes) in _OTHER_DENSITIES.items():
        if (rows := where(densities, density=density)).difference.max() > 0:
            ax.plot(rows.period, rows.estimate, color=style.INK, linestyle=dashes, linewidth=0.9, label=label)
    pooled = rates[(rates.model != "simulator") & rates.estimate.notna()]
    highest = np.nanmax([*own.upper[np.isfinite(own.upper)], *densities.estimate, 1e-12])
    top = 1.05 * np.clip(np.nanmax([*pooled.estimate, 0]), highest, _BEYOND_SIMULATOR * highest)
    top = min(top, 1.55) if parameter == "S" else top
    if len(pooled):
        inside, beyond = pooled[pooled.estimate <= top], pooled[pooled.estimate > top]
        ax.vlines(inside.period, inside.lower, inside.upper, color=style.ORANGE, linewidth=0.8)
        ax.plot(inside.period, inside.estimate, "o", color=style.ORANGE, markersize=3.5, label="Brownie, 95% interval")
        ax.plot(beyond.period, np.full(len(beyond), top), "^", color=style.ORANGE, markersize=5, clip_on=False)
    ax.set_ylim(0, top)
    ax.set_ylabel(f"{capital(parameter_name(parameter))}, per period", fontsize=9)
    charts.period_axis(ax, results)
    charts.heading(ax, f"The region's {parameter_name(parameter)}", synthetic=results.synthetic)
    charts.legend_below(ax)
    return ax


def plot_expected_recaptures(results: EstimateResults, by: str = "period", ax: Axes | None = None) -> Axes:
    """Observed recaptures against those that the fit expects, by `period`, `time at liberty` or `distance`.

    Parameters
    ----------
    results : EstimateResults
        What `estimate` or `open_results` returns.
    by : {"period", "time at liberty", "distance"}
        How the recaptures are counted.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Default: a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if by not in VIEWS:
        raise InputError(f"by: recaptures are not counted by '{by}'. {suggest(by, VIEWS)}")
    rows, ax = table(results, VIEWS[by]), charts.chart(ax, 3.5)
    if not rows.observed.any():
        raise InputError(
            f"No recaptures can be counted by {by}: that needs their dates, and the positions of both ends."
        )
    if by != "period":
        rows = rows.loc[: rows.index[(rows.observed > 0) | (rows.expected > 0.5)].max()]
    x = np.arange(len(rows)) + (by == "period")
    used = rows["fitted"].to_numpy() if "fitted" in rows else np.ones(len(rows), bool)
    ax.bar(x[used], rows.observed[used], 0.85, color=style.LAND, label="Observed")
    if not used.all():
        ax.bar(x[~used], rows.observed[~used], 0.85, fill=False, edgecolor=style.GREY, label="Observed, not fitted")
    ax.plot(x, rows.expected, color=style.BLUE, marker="o", markersize=3, linewidth=1.2, label="Expected")
    if by == "period":
        charts.period_axis(ax, results)
    elif by == "distance":
        ax.set_xticks(x - 0.5, [number(float(f"{km:.2g}")) for km in rows.from_km], fontsize=8)
        ax.set_xlabel("Distance from release to recapture (km)", fontsize=9)
    else:
        ax.xaxis.set_major_locator(MaxNLocator(8, integer=True))
        ax.set_xlabel(f"Periods since that of release ({results.study.time.period} each)", fontsize=9)
        ax.set_yscale("symlog", linthresh=1, linscale=0.4)
        ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.set_ylim(bottom=0)
    ax.set_ylabel("Recaptures", fontsize=9)
    charts.heading(ax, f"Recaptures by {by}", synthetic=results.synthetic)
    charts.legend_below(ax, 3)
    return ax


def plot_recapture_maps(results: EstimateResults, axes: Iterable[Axes] | None = None) -> list[Axes]:
    """Where the tags came back, and where the fit expects them, on one colour scale. Dots are releases.

    Parameters
    ----------
    results : EstimateResults
        What `estimate` or `open_results` returns.
    axes : two matplotlib.axes.Axes, optional
        Where to draw. Default: a new figure.

    Returns
    -------
    list of matplotlib.axes.Axes
    """
    cells = table(results, "recapture_map")
    if not cells.observed.any():
        raise InputError("No recapture has both a date and a position, so there is nothing to map.")
    context = MapContext(results.study, results.maps, results.synthetic, table(results, "releases_used"))
    shown = cells[cells[["observed", "expected"]].max(axis=1) >= _FEWEST_MAPPED]
    view, size = context.view(shown.lon, shown.lat, margin=0.03), cells["size"].iloc[0]
    column, row = (((cells[axis] - cells[axis].min()) / size).round().astype(int) for axis in ("lon", "lat"))
    lattice = RegularGrid(
        cells.lon.min() - size / 2, cells.lat.min() - size / 2, size, size, column.max() + 1, row.max() + 1
    )
    scale = LogNorm(_FEWEST_MAPPED, max(cells.observed.max(), cells.expected.max(), 1))
    panels = style.panel_grid(axes, 2, 1, (charts.WIDTH - 0.6, map_height(view) + 0.45))
    for ax, name in zip(panels, ("observed", "expected"), strict=True):
        values = np.full(lattice.shape, np.nan)
        values[row, column] = cells[name].where(cells[name] >= _FEWEST_MAPPED)
        context.draw(view, ax, named=False)
        basemap.shade(ax, lattice, values, f"Recaptures per {size:g}° cell", style.FISHING, scale)
        bar = ax.images[-1].colorbar
        assert bar
        bar.set_ticks(LogLocator())
        bar.ax.yaxis.set_major_formatter("{x:g}")
        charts.heading(ax, f"{capital(name)} recaptures")
    return panels


def plot_catchability(results: EstimateResults, ax: Axes | None = None) -> Axes:
    """The factor by which each fleet's catchability departs from its usual value in each period.

    Parameters
    ----------
    results : EstimateResults
        What `estimate` or `open_results` returns.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Default: a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    effects, ax = table(results, "catchability_by_period"), charts.chart(ax, 3.6)
    for index, (fleet, rows) in enumerate(effects.groupby("fleet", sort=False)):
        look = style.series_style(index)
        ax.fill_between(rows.period, rows.lower, rows.upper, color=look["color"], alpha=0.15, linewidth=0)
        ax.plot(rows.period, rows.factor, label=charts.legend_name(str(fleet)), **look)
    ax.axhline(1, color=style.GREY, linewidth=0.8)
    ax.set_yscale("log")
    low, high = min(effects.lower.min(), 0.48), max(effects.upper.max(), 2.1)
    ax.set_ylim(low, high)
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < 300 else (1,)))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter(NullFormatter())
    ax.set_ylabel("Factor on catchability", fontsize=9)
    charts.period_axis(ax, results)
    charts.heading(ax, "Catchability by period, with 95% intervals", synthetic=results.synthetic)
    charts.legend_below(ax)
    return ax


def trial_errors(results: Results, parameter: str = "f") -> pd.DataFrame:
    """The bias of each model in each scenario, as a root mean square over periods."""
    rows = pick(table(results, "trials"), parameter=parameter)
    groups = rows.groupby(["design", "scenario", "own_parameters", "model"], sort=False).relative_error
    return groups.agg(lambda errors: float(rms(errors.to_numpy()))).rename("bias").reset_index()


def plot_trials(results: Results, parameter: str = "f", ax: Axes | None = None) -> Axes:
    """The bias of the simulator and of the first one-region model, on the tags of each scenario.

    Parameters
    ----------
    results : Results
        What `run` or `open_results` returns.
    parameter : {"S", "f", "F", "M"}
        The rate to show.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Default: a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    errors = trial_errors(results, parameter)
    errors = where(errors, design=errors.design.iloc[-1])
    scenarios, models = list(errors.scenario.unique()), list(errors.model.unique())
    ax, height = charts.chart(ax, charts.rows_height(2 * len(scenarios))), 0.8 / len(models)
    for index, model in enumerate(models):
        rows = where(errors, model=model)
        places = np.array([scenarios.index(name) for name in rows.scenario]) - 0.4 + (index + 0.5) * height
        bars = ax.barh(places, rows.bias, 0.9 * height, color=style.COLOURS[index], label=fitted(model, 1.7))
        ax.bar_label(bars, [f"{bias:.0%}" for bias in rows.bias], fontsize=8, padding=2)
    own = set(errors.scenario[errors.own_parameters])
    charts.named_rows(ax, ["Its own parameters (flattering)" if name in own else name for name in scenarios])
    ax.margins(x=0.12)
    charts.percent_axis(ax.xaxis, errors.bias, f"bias of the region's {parameter} (%)")
    charts.heading(ax, "By the truth that made the tags", synthetic=results.synthetic)
    charts.legend_below(ax)
    return ax
