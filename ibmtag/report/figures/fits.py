"""Figures of one fit, and of the average of several."""

import textwrap
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ibmtag.common.errors import InputError, suggest
from ibmtag.estimators.comparison import Comparison
from ibmtag.estimators.estimates import Estimates
from ibmtag.estimators.result import Fit
from ibmtag.report.drawing import style
from ibmtag.report.figures import multistate, spatial

_MORE_FIGURES: dict[str, Callable[[Any], dict[str, Figure]]] = {
    "by region": spatial.figures,
    "by month": multistate.figures,
}
FAMILIES = {
    "S": "Survival S",
    "f": "Recovery rate f",
    "r": "Reporting of dead fish r",
    "F": "Fishing mortality F",
    "F'": "Catch and release F'",
    "M": "Natural mortality M",
    "reporting": "Reporting rate",
    "shedding": "Tag shedding",
}
MOST_LABELS = 16
MOST_PANELS = 12  # of residuals, drawn unasked
MOST_IN_LEGEND = 12


def plot_residuals(fit: Fit, ax: Axes | None = None, *, group: str | None = None, fate: str | None = None) -> Axes:
    """Pearson residuals by cohort and period. A coloured first diagonal suggests delayed mixing or fouling.

    Parameters
    ----------
    fit : Fit
        What `fit` returns.
    ax : Axes, optional
        Where to draw. By default, a new figure.
    group : str, optional
        Which group, where there are several. By default the first.
    fate : {"kept", "released alive"}, optional
        Which fish, where some were let go. By default those kept.

    Returns
    -------
    Axes
    """
    if not _has_cells(fit) or (cells := fit.residuals) is None:
        raise InputError(f"the fit of {fit.model.label} has no residuals by cohort and period to plot.")
    chosen = []
    for column, wanted in ("group", group), ("fate", fate):
        present = list(cells[column].unique()) if column in cells else []
        if wanted is not None and wanted not in present:
            raise InputError(
                f"the fit has no {column} '{wanted}'. {suggest(wanted, present) if present else 'Leave it out.'}"
            )
        if present:
            chosen.append(present[0] if wanted is None else wanted)
            cells = cells[cells[column] == chosen[-1]]
    grid = cells.pivot_table("residual", "cohort", "period", observed=False, dropna=False, sort=True)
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
    if max(len(str(label)) for label in grid.columns) * min(grid.shape[1], MOST_LABELS) > 44:
        ax.tick_params(axis="x", labelrotation=90)
    title = ", ".join(chosen) or f"Residuals of {fit.model.label}"
    ax.set(xlabel="Period of recapture", ylabel="Cohort", title=style.plain(textwrap.fill(title, 60)))
    return ax


def plot_estimates(fit: Fit, parameter: str = "S", ax: Axes | None = None) -> Axes:
    """Estimates of one rate by period, with their intervals, in a colour for each group and age.

    Parameters
    ----------
    fit : Fit
        What `fit` returns.
    parameter : {"S", "f", "r", "F", "F'", "M", "reporting", "shedding"}
        The rate. One that holds for several periods is drawn as a band across them.
    ax : Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    Axes
    """
    return _by_period(fit.result, fit, parameter, ax, fit.model.label)


def plot_averaged(comparison: Comparison, parameter: str = "S", ax: Axes | None = None) -> Axes:
    """As `plot_estimates`, for the estimates averaged over models, with their unconditional intervals.

    Parameters
    ----------
    comparison : Comparison
        What `compare` returns.
    parameter : str
        The rate, as for `plot_estimates`.
    ax : Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    Axes
    """
    return _by_period(comparison.average[0], comparison.best, parameter, ax, "the average of the models")


def fit_figures(fit: Fit) -> dict[str, Figure]:
    """Every figure that the fit has the material for, by file name."""
    figures = _estimates_figure("estimates", fit.result, fit, fit.model.label)
    if _has_cells(fit) and fit.residuals is not None:
        keys = [column for column in ("group", "fate") if column in fit.residuals]
        panels = fit.residuals[keys].drop_duplicates().to_dict("records")[:MOST_PANELS] if keys else [{}]
        axes = style.panel_grid(None, len(panels), min(len(panels), 2), (6.0, 4.2)) if keys else [style.new_axes()]
        for panel, ax in zip(panels, axes, strict=True):
            plot_residuals(fit, ax, **{str(key): value for key, value in panel.items()})
        figures["residuals"] = figure = cast(Figure, axes[0].figure)
        if keys:
            figure.suptitle(style.plain(f"Residuals of {fit.model.label}"), wrap=True)
    if fit.converged and fit.model.figures:
        figures |= _MORE_FIGURES[fit.model.figures](fit)
    return figures


def averaged_figures(comparison: Comparison) -> dict[str, Figure]:
    return _estimates_figure("averaged", comparison.average[0], comparison.best, "Averaged over the models")


def _estimates_figure(name: str, result: Estimates, fit: Fit, title: str) -> dict[str, Figure]:
    if not (families := [family for family in FAMILIES if _places(result, fit, family)]):
        return {}
    axes = style.panel_grid(None, len(families), 2 if len(families) == 4 else min(len(families), 3), (4.0, 3.4))
    for family, ax in zip(families, axes, strict=True):
        _by_period(result, fit, family, ax, title)
    figure = cast(Figure, axes[0].figure)
    figure.suptitle(style.plain(f"{title}: estimates and 95% intervals"), wrap=True)
    return {name: figure}


def _by_period(result: Estimates, fit: Fit, family: str, ax: Axes | None, subject: str) -> Axes:
    if not (places := _places(result, fit, family)):
        others = [name for name in FAMILIES if _places(result, fit, name)]
        raise InputError(f"{subject} has no estimates of '{family}' by period. {suggest(family, others)}")
    ax, labels = style.new_axes(ax), getattr(fit.data, "labels", ())
    periods = len(labels) or max(result.parameters[place].period or 1 for place in places)
    series = list(dict.fromkeys(result.parameters[place].label for place in places))
    for index, label in enumerate(series):
        look = style.series_style(index) if len(series) > 1 else {"color": style.ESTIMATED, "marker": "o"}
        own = [place for place in places if result.parameters[place].label == label]
        first, last = np.array([(x[0], x[-1]) for x in (result.parameters[place].span(periods) for place in own)]).T
        estimate, lower, upper = result.estimate[own], result.lower[own], result.upper[own]
        middle, long = (first + last) / 2 + 0.5 * ((index + 0.5) / len(series) - 0.5), last > first
        ax.vlines(middle[~long], lower[~long], upper[~long], color=look["color"], linewidth=1.4)
        ax.plot(
            middle,
            estimate,
            linestyle="",
            color=look["color"],
            marker=look["marker"],
            label=style.plain(", ".join(label)),
        )
        ax.hlines(estimate[long], first[long] - 0.5, last[long] + 0.5, color=look["color"], linewidth=1.4)
        for place in np.flatnonzero(long):
            ends = [first[place] - 0.5, last[place] + 0.5]
            ax.fill_between(ends, lower[place], upper[place], color=look["color"], alpha=0.18, linewidth=0)
    if 1 < len(series) <= MOST_IN_LEGEND:
        lines = ax.lines[-len(series) :]  # named outright, since a label that starts with _ would be dropped
        ax.legend(lines, [str(line.get_label()) for line in lines], fontsize=8, frameon=False)
    end = max(result.parameters[place].span(periods)[-1] for place in places)
    names = labels or [str(period + 1) for period in range(periods)]
    shown = range(0, end, -(-end * (max(map(len, names)) + 2) // 36))
    ax.set_xticks([period + 1 for period in shown], [style.plain(names[period]) for period in shown])
    # One boundless interval should not flatten the rest.
    top = min(1.05 * ax.get_ylim()[1], 4 * np.nanmax(result.estimate[places]))
    ax.set(xlabel="Period", ylabel=FAMILIES.get(family, family), xlim=(0.5, end + 0.5), ylim=(0, top))
    return ax


def _has_cells(fit: Fit) -> bool:
    return fit.residuals is not None and len(fit.residuals) > 0 and {"cohort", "period"} <= set(fit.residuals)


def _places(result: Estimates, fit: Fit, family: str) -> list[int]:
    """Where the family's parameters stand, if any has an estimate. Those of regions have figures of their own."""
    parameters = result.parameters
    places = [
        n for n, each in enumerate(parameters) if each.family == family and (each.period or not fit.model.figures)
    ]
    one_each = len({(parameters[place].period, parameters[place].label) for place in places}) == len(places)
    return places if one_each and np.isfinite(result.estimate[places]).any() else []
