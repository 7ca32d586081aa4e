"""The picture that opens the page of a run."""

import numpy as np
from matplotlib.axes import Axes

from ibmtag.analysis.analyse import RANKED_BY
from ibmtag.analysis.results import Results
from ibmtag.report import options
from ibmtag.report.drawing import charts, style
from ibmtag.report.selection import design_name, leading_design, leading_model
from ibmtag.report.wording import capital, counted, parameter_name, percent
from ibmtag.study.sites import IDEAL

_CLEAR = {"facecolor": "white", "linewidth": 0, "pad": 0.5}  # so that the line does not cross a number


def plot_verdict(results: Results, ax: Axes | None = None) -> Axes:
    """The error of the region's f for the best design and its alternatives, against the tolerated error.

    Parameters
    ----------
    results : Results
        What `run` returns.
    ax : matplotlib Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib Axes
    """
    bars = _bars(results)
    bias, total = np.reshape(list(bars.values()), (-1, 2)).T
    ax, places = charts.chart(ax, 0.42 * len(bars) + 1.7), np.arange(len(bars))
    ax.barh(places, bias, 0.6, color=style.BLUE, label="Bias", zorder=2)
    if np.isfinite(total).any():
        ax.barh(places, total, 0.6, color=style.SKY, label="Total error", zorder=1)
    for place, own, reach in zip(places, bias, np.fmax(bias, total), strict=True):
        ax.annotate(
            percent(own),
            (reach, place),
            (3, 0),
            textcoords="offset points",
            va="center",
            fontsize=8,
            bbox=_CLEAR,
            zorder=3,
        )
    tolerated = results.study.analysis.tolerated_error
    ax.axvline(
        tolerated, color=style.VERMILION, linestyle="--", linewidth=1.2, label=f"Tolerated: {percent(tolerated)}"
    )
    charts.named_rows(ax, list(bars))
    charts.percent_axis(ax.xaxis, [*bias, *total], f"Error of {parameter_name(RANKED_BY)} (%)")
    ax.set_xlim(0, (1.17 if ax.get_xscale() == "linear" else 5) * np.nanmax([*bias, *total, 1.2 * tolerated]))
    charts.say_if_empty(ax, bias)
    charts.heading(ax, f"Model: {leading_model(results)}, unless named", synthetic=results.synthetic, inches=3.3)
    charts.legend_below(ax, 3, drop=0.5 if ax.get_xscale() == "linear" else 0.65, handlelength=1.4)
    return ax


def _bars(results: Results) -> dict[str, tuple[float, float]]:
    """Bias and total error, by label."""
    best, together, surest = leading_design(results), options.all_sites(results), options.least_total(results)
    names = {together: capital(design_name(results, together))}
    if surest:
        names.setdefault(surest.design, f"Least total error: {design_name(results, surest.design)}")
    names.pop(best, None)  # it comes last, before its mixing period
    names[best] = f"Least bias: {design_name(results, best)}"
    names.pop(IDEAL, None)
    shown = {label: options.outcome(results, design) for design, label in names.items()}
    bars = {label: (one.bias, one.total) for label, one in shown.items() if one}
    if (mixing := options.best_mixing(results)) is not None:
        label = f"The same, mixing for {counted(mixing.length, 'period')} ({mixing.periods} estimated)"
        bars[label] = mixing.rms_error, np.nan
    if ideal := options.outcome(results, IDEAL):
        bars["Ideal release"] = ideal.bias, ideal.total
    for fit in options.simulator_fits(results)[:1]:
        name = capital(design_name(results, fit.design))
        bars[f"{name}, simulator in its own ocean"] = fit.bias, fit.total
        if worst := options.worst_scenario(results):
            bars["The same, in the worst scenario"] = worst[1], np.nan
    return bars
