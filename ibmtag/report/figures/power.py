"""Figures of a power study."""

import re
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ibmtag.analysis.power.results import PowerResults
from ibmtag.common.errors import InputError, suggest
from ibmtag.report.drawing import style

MEASURES = {
    "relative_bias": "Relative bias",
    "cv": "CV (SD / mean)",
    "rmse": "Total error (RMSE)",
    "coverage": "Coverage of 95% intervals",
}
MOST_PARAMETERS = 12  # figures drawn unasked; the tables hold every parameter


def plot_power(results: PowerResults, parameter: str, measure: str = "rmse", ax: Axes | None = None) -> Axes:
    """One column of the summary for one parameter, by scenario and model.

    Parameters
    ----------
    results : PowerResults
        What `power` returns.
    parameter : str
        Its name in the summary, such as "S1".
    measure : str
        A column of the summary, such as "relative_bias", "cv", "coverage" or "rmse" (the total error).
    ax : Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    Axes
    """
    summary = results.summary
    measures = list(summary.select_dtypes("number"))
    for word, choices in ((parameter, list(summary.parameter.unique())), (measure, measures)):
        if word not in choices:
            raise InputError(f"the summary has no '{word}'. {suggest(word, choices)}")
    ax = _dots(results, summary[summary.parameter == parameter], measure, ax)
    ax.set_xlabel(MEASURES.get(measure, measure))
    if measure in ("relative_bias", "coverage"):
        ax.axvline(0.95 if measure == "coverage" else 0, color=style.GREY, linewidth=0.8, zorder=1)
    elif measure in MEASURES:
        ax.set_xlim(0, ax.get_xlim()[1] * 1.03)
    if measure in ("relative_bias", "coverage", "cv"):
        ax.xaxis.set_major_formatter(lambda share, _: f"{100 * share:zg}%".replace("-", "\N{MINUS SIGN}"))
    ax.locator_params(axis="x", nbins=4)
    return ax


def plot_selection(results: PowerResults, ax: Axes | None = None) -> Axes:
    """How often AIC picks each model from those fitted to the same table.

    Parameters
    ----------
    results : PowerResults
        What `power` returns.
    ax : Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    Axes
    """
    ax = _dots(results, results.selection, "chosen", ax)
    ax.set(xlabel="Data sets in which AIC picks the model", xlim=(-0.03, 1.03))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    return ax


def plot_tags_needed(results: PowerResults, parameter: str, ax: Axes | None = None) -> Axes:
    """The tags in all that bring a parameter's CV down to the target.

    Parameters
    ----------
    results : PowerResults
        What `power` returns.
    parameter : str
        One of those that the experiment's `target` lists.
    ax : Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    Axes
    """
    needed = results.tags_needed[results.tags_needed.parameter == parameter]
    if needed.empty:
        raise InputError(f"the experiment's target does not list '{parameter}'. Add it to target.parameters.")
    ax = _dots(results, needed, "tags", ax)
    ax.set_xlabel(style.plain(f"Tags for a CV of {needed.target_cv.iloc[0]:.0%} in {parameter}"))
    ax.set_xlim(0, ax.get_xlim()[1] * 1.03)
    return ax


def power_figures(results: PowerResults) -> Iterator[tuple[str, Figure]]:
    """File names and figures: one for each of the first parameters, then AIC's choices and the tags needed."""
    summary, needed = results.summary, results.tags_needed
    for number, parameter in enumerate(summary[summary.failed < 1].parameter.unique()[:MOST_PARAMETERS], 1):
        figure, axes = _panels(results, parameter, len(MEASURES))
        for measure, ax in zip(MEASURES, axes, strict=True):
            plot_power(results, parameter, measure, ax)
        # Numbered, because F1 and f1 are one file name on some systems.
        yield f"{number:02d}-{re.sub(r'[^A-Za-z0-9]+', '-', parameter)[:40].strip('-')}", _with_legend(figure)
    if results.selection.chosen.notna().any():
        figure, (ax,) = _panels(results, "model selection", 1)
        plot_selection(results, ax)
        yield "selection", _with_legend(figure)
    if len(targets := needed[needed.tags.notna()].parameter.unique()[:4]):
        figure, axes = _panels(results, "tags needed", len(targets))
        for parameter, ax in zip(targets, axes, strict=True):
            plot_tags_needed(results, parameter, ax)
        yield "tags_needed", _with_legend(figure)


def _dots(results: PowerResults, table: pd.DataFrame, column: str, ax: Axes | None) -> Axes:
    """A row for each scenario and a marker for each model, which keeps its look from figure to figure."""
    own_axes = ax is None
    ax = style.new_axes(ax, (7.0, _height(results)))
    scenarios = [scenario.name for scenario in results.experiment.scenarios]
    models = list(dict.fromkeys([*results.selection.model, *results.summary.model]))
    for index, model in enumerate(models):
        rows = table[(table.model == model) & table[column].notna()]
        if len(rows):
            heights = rows.scenario.map(scenarios.index) + 0.7 * ((index + 0.5) / len(models) - 0.5)
            look: dict[str, Any] = style.series_style(index) | {"linestyle": "", "markersize": 5}
            ax.plot(rows[column], heights, label=style.plain(textwrap.fill(model, 80)), **look)
    ax.set_yticks(range(len(scenarios)), [style.plain(textwrap.fill(name, 45)) for name in scenarios])
    ax.set_ylim(len(scenarios) - 0.5, -0.5)
    ax.grid(False)
    for edge in np.arange(len(scenarios) - 1) + 0.5:
        ax.axhline(edge, color=style.FAINT, linewidth=0.6)
    if own_axes and ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize=8, frameon=False)
    return ax


def _height(results: PowerResults) -> float:
    row = max(0.3, 0.12 * results.summary.model.nunique())
    return min(2.0 + min(row, 0.8) * len(results.experiment.scenarios), 40)


def _panels(results: PowerResults, subject: str, count: int) -> tuple[Figure, list[Axes]]:
    figure = style.new_figure((max(2.4 * count + 2.5, 8), _height(results)))
    figure.set_layout_engine("constrained", wspace=0.06)
    figure.suptitle(style.plain(f"{results.experiment.settings.name}: {subject} (simulated data)"), wrap=True)
    return figure, [style.tidy(ax) for ax in figure.subplots(1, count, sharey=True, squeeze=False)[0]]


def _with_legend(figure: Figure) -> Figure:
    lines = {line.get_label(): line for ax in figure.axes for line in ax.get_legend_handles_labels()[0]}
    widest = max((len(str(label)) for label in lines), default=0)
    columns = max(int(figure.get_figwidth() / (0.08 * widest + 0.7)), 1)
    figure.legend(handles=list(lines.values()), loc="outside lower center", ncols=columns, frameon=False, fontsize=9)
    return figure
