"""Figures of one fit."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ibmtag.common.errors import InputError, suggest
from ibmtag.estimators.result import Fit
from ibmtag.report.drawing import style
from ibmtag.report.figures import multistate, spatial

_MORE_FIGURES: dict[str, Callable[[Any], dict[str, Figure]]] = {
    "by region": spatial.figures,
    "by month": multistate.figures,
}
FAMILIES = {"S": "Survival S", "f": "Recovery rate f", "F": "Fishing mortality F"}
MOST_LABELS = 16


def plot_residuals(fit: Fit, ax: Axes | None = None) -> Axes:
    """Pearson residuals by cohort and period. A coloured first diagonal suggests delayed mixing or fouling."""
    if not _has_cells(fit) or fit.residuals is None:
        raise InputError(f"the fit of {fit.model.label} has no residuals by cohort and period to plot.")
    grid = fit.residuals.pivot_table("residual", "cohort", "period", observed=False, dropna=False, sort=True)
    values = grid.to_numpy()
    reach = max(3.0, np.nanmax(np.abs(values)))
    ax = style.new_axes(ax)
    image = ax.imshow(values, cmap=style.DIVERGING, norm=Normalize(-reach, reach), aspect="auto", interpolation="none")
    ax.grid(False)
    ax.figure.colorbar(image, ax=ax, label="Pearson residual (above 0: more than expected)")
    if max(values.shape) <= MOST_LABELS:
        for (row, column), value in np.ndenumerate(values):
            if np.isfinite(value):
                colour = "white" if abs(value) > 0.6 * reach else style.INK
                ax.text(column, row, f"{value:z.1f}", ha="center", va="center", fontsize=8, color=colour)
    for axis, labels in ((ax.xaxis, grid.columns), (ax.yaxis, grid.index)):
        shown = range(0, len(labels), -(-len(labels) // MOST_LABELS))
        axis.set_ticks(shown, [style.plain(labels[place]) for place in shown])
    if max(len(str(label)) for label in grid.columns) > 4:
        ax.tick_params(axis="x", labelrotation=90)
    ax.set(xlabel="Period of recapture", ylabel="Cohort", title=style.plain(f"Residuals of {fit.model.label}"))
    return ax


def plot_estimates(fit: Fit, parameter: str = "S", ax: Axes | None = None) -> Axes:
    """Estimates of S, f or F by period, with their intervals."""
    if not (places := _places(fit, parameter)):
        others = [name for name in FAMILIES if _places(fit, name)]
        raise InputError(f"{fit.model.label} has no estimates of '{parameter}' by period. {suggest(parameter, others)}")
    result, ax = fit.result, style.new_axes(ax)
    periods = np.array([result.parameters[place].period for place in places])
    ax.vlines(periods, result.lower[places], result.upper[places], color=style.ESTIMATED, linewidth=1.4)
    ax.plot(periods, result.estimate[places], "o", color=style.ESTIMATED)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    # One boundless interval should not flatten the rest.
    top = min(ax.get_ylim()[1], 4 * np.nanmax(result.estimate[places]))
    ax.set(xlabel="Period", ylabel=FAMILIES.get(parameter, parameter), xlim=(0.5, periods.max() + 0.5), ylim=(0, top))
    return ax


def fit_figures(fit: Fit) -> dict[str, Figure]:
    """Every figure that the fit has the material for, by file name."""
    figures = {}
    if families := [family for family in FAMILIES if _places(fit, family)]:
        figures["estimates"] = figure = style.new_figure((3.4 * len(families) + 1, 3.6))
        figure.suptitle(style.plain(f"{fit.model.label}: estimates and 95% intervals"))
        for family, ax in zip(families, figure.subplots(1, len(families), squeeze=False)[0], strict=True):
            plot_estimates(fit, family, style.tidy(ax))
    if _has_cells(fit):
        figures["residuals"] = figure = style.new_figure()
        plot_residuals(fit, style.tidy(figure.add_subplot()))
    if fit.converged and fit.model.figures:
        figures |= _MORE_FIGURES[fit.model.figures](fit)
    return figures


def _has_cells(fit: Fit) -> bool:
    return fit.residuals is not None and len(fit.residuals) > 0 and {"cohort", "period"} <= set(fit.residuals)


def _places(fit: Fit, family: str) -> list[int]:
    """Where the family's parameters stand, if there is one to a period and any has an estimate."""
    parameters = fit.result.parameters
    places = [place for place, each in enumerate(parameters) if each.family == family and each.period]
    one_each = len({parameters[place].period for place in places}) == len(places)
    return places if one_each and np.isfinite(fit.result.estimate[places]).any() else []
