"""Charts of precision, of mixing, and of error against the size of the area."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullLocator

from ibmtag.analysis.comparison import REGION
from ibmtag.analysis.results import Results
from ibmtag.analysis.valid_areas import ALL
from ibmtag.report import selection
from ibmtag.report.drawing import charts, style
from ibmtag.report.figures.bias import design_rows
from ibmtag.report.selection import Names, design_name, pick, ranked_name, table, where
from ibmtag.report.wording import capital, number, parameter_name, percent


def plot_precision(
    results: Results, parameter: str = "f", model: str | None = None, reference: str = REGION, ax: Axes | None = None
) -> Axes:
    """Each design's bias, and its total error at the planned number of tags.

    Parameters
    ----------
    results : Results
        What `run`, `design` or `open_results` returns.
    parameter : str
        "f" for recapture probability, "S" for survival, or "F" or "M" if the model has them.
    model : str, optional
        One of the study's models. The default is the first.
    reference : str
        The fish whose realised values count: "region", "marked", or a recapture area such as "area 50% at 3".
    ax : matplotlib Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib Axes
    """
    model, designs = model or selection.leading_model(results), design_rows(results)
    rows = pick(table(results, "summary"), model=model, reference=reference, parameter=parameter)
    rows = rows.drop_duplicates("design").set_index("design").reindex(designs)
    ax, places = charts.chart(ax, charts.rows_height(len(designs)) + 0.4), np.arange(len(designs))
    bias = "Bias, ± 2 sampling errors"
    ax.errorbar(rows.rms_error, places, xerr=2 * rows.rms_sampling_error, fmt="o", ms=5, color=style.BLUE, label=bias)
    sizes = rows.filter(["rms_error", "rms_relative_rmse"])
    if "rms_relative_rmse" in rows and rows.rms_relative_rmse.notna().any():
        chance = "Total error"
        ax.plot(rows.rms_relative_rmse, places, "D", ms=5, mfc="none", color=style.VERMILION, label=chance)
    charts.named_rows(ax, [ranked_name(results, design) for design in designs])
    charts.percent_axis(ax.xaxis, sizes, f"Error of {parameter_name(parameter)} (%)")
    ax.set_xlim(left=0)
    charts.say_if_empty(ax, sizes)
    charts.heading(ax, f"Model: {model}", f"Reference: {reference}", synthetic=results.synthetic, inches=3.3)
    charts.legend_below(ax, 1, drop=0.62)
    return ax


def plot_mixing(results: Results, design: Names | None = None, ax: Axes | None = None) -> Axes:
    """The distance between marked and unmarked fish against time at liberty.

    Parameters
    ----------
    results : Results
        What `run`, `design` or `open_results` returns.
    design : str or list of str, optional
        Names from designs.csv. The default is the best, all sites together, and single sites.
    ax : matplotlib Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib Axes
    """
    designs = selection.listed(design or selection.telling_designs(results))
    rows = pick(table(results, "mixing"), design=designs)
    ax = charts.chart(ax, 4.2)
    for index, name in enumerate(designs):
        own, label = where(rows, design=name), charts.legend_name(ranked_name(results, name))
        ax.plot(own.months_at_liberty, own.distance, label=label, clip_on=False, **style.series_style(index))
    threshold = results.study.analysis.mixing_threshold
    ax.axhline(threshold, color=style.GREY, linestyle="--", linewidth=1, label=f"Mixed under {threshold:g}")
    ax.set(xlim=(0, None), ylim=(0, None))
    ax.set_xlabel("Time at liberty (months)", fontsize=9)
    ax.set_ylabel("Kolmogorov-Smirnov distance\n(0 alike, 1 no overlap)", fontsize=9)
    charts.heading(ax, "Chance of capture: marked against the region's fish", synthetic=results.synthetic)
    charts.legend_below(ax)
    return ax


def plot_area_errors(
    results: Results, design: str | None = None, model: str | None = None, ax: Axes | None = None
) -> Axes:
    """How the bias grows as the estimates are applied to the fish of a larger area.

    Parameters
    ----------
    results : Results
        What `run`, `design` or `open_results` returns.
    design : str, optional
        A name from designs.csv. The default is the best.
    model : str, optional
        One of the study's models. The default is the first.
    ax : matplotlib Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib Axes
    """
    design, model = design or selection.leading_design(results), model or selection.leading_model(results)
    rows = pick(table(results, "area_errors"), design=design, model=model)
    ax = charts.chart(ax, 4.0)
    for index, (parameter, own) in enumerate(rows[rows.parameter != ALL].groupby("parameter", sort=False)):
        line = style.series_style(index)
        line["markevery"] = 0.1 if own.median_absolute_error.count() > 12 else None
        ax.plot(own.area_km2, own.median_absolute_error, label=capital(parameter_name(str(parameter))), **line)
        if "sampling_error" in own:
            upper = own.median_absolute_error + 2 * own.sampling_error
            ax.fill_between(own.area_km2, own.median_absolute_error, upper, color=line["color"], alpha=0.2, linewidth=0)
    tolerated = results.study.analysis.tolerated_error
    ax.axhline(tolerated, color=style.GREY, linestyle="--", linewidth=1, label=f"Tolerated: {percent(tolerated)}")
    ax.set_xlim(rows.area_km2.min() / 1.3, rows.area_km2.max() * 1.3)
    ax.set_xscale("log")
    ax.xaxis.set_major_locator(LogLocator(subs=(1,) if rows.area_km2.max() > 30 * rows.area_km2.min() else (1, 2, 5)))
    ax.xaxis.set_minor_locator(NullLocator())
    ax.xaxis.set_major_formatter(lambda km2, _: number(km2 / 1000))
    ax.set_xlabel("Area (thousands of km², logarithmic)", fontsize=9)
    charts.percent_axis(ax.yaxis, rows.median_absolute_error, "Median size of the bias (%)")
    ax.set_ylim(bottom=0)
    charts.say_if_empty(ax, rows.median_absolute_error)
    charts.heading(ax, f"Design: {design_name(results, design)}", f"Model: {model}", synthetic=results.synthetic)
    charts.legend_below(ax)
    return ax
