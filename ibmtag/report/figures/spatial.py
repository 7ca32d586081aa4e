"""Figures of a `two-region` or `continuous` fit."""

from collections.abc import Sequence
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ibmtag.common.errors import InputError
from ibmtag.estimators.result import Fit
from ibmtag.report.drawing import style

_TITLES = {
    "F": "Fishing mortality (per year)",
    "M": "Natural mortality (per year)",
    "m": "Migration (per year)",
    "reporting": "Reporting rate",
}
_MOST_TICKS = 8


def figures(fit: Fit) -> dict[str, Figure]:
    """Every figure that this fit allows, by file name."""
    panels = {"regional_rates": plot_regional_rates(fit)} if _families(fit) else {}
    if fit.residuals is not None:
        panels["regional_recaptures"] = plot_regional_recaptures(fit)
    return {name: cast(Figure, axes[0].figure) for name, axes in panels.items()}


def plot_regional_rates(fit: Fit, axes: Sequence[Axes] | None = None) -> list[Axes]:
    """A panel each for F, M, migration and reporting, where fitted, with intervals; over time where they change.

    Parameters
    ----------
    fit : Fit
        A fit of `two-region` or `continuous`.
    axes : sequence of Axes, optional
        One for each panel. By default, a new figure.

    Returns
    -------
    list of Axes
    """
    if fit.model.figures != "by region" or not (families := _families(fit)):
        raise InputError(f"the fit of {fit.model.label} has no regional rates. Give a fit of two-region or continuous.")
    panels = style.panel_grid(axes, len(families), min(len(families), 2), (4.8, 3.1))
    for family, ax in zip(families, panels, strict=True):
        members = [i for i, parameter in enumerate(fit.result.parameters) if parameter.family == family]
        (_over_time if fit.result.parameters[members[0]].period else _side_by_side)(ax, fit, members)
        ax.set_title(_TITLES[family], fontsize=10, loc="left")
    if axes is None:
        panels[0].figure.suptitle(style.plain(f"{fit.model.label}: estimates and 95% intervals"), wrap=True)
    return panels


def plot_regional_recaptures(fit: Fit, axes: Sequence[Axes] | None = None) -> list[Axes]:
    """Observed and expected recaptures by period: a panel for each region of release and region of recapture.

    Parameters
    ----------
    fit : Fit
        A fit of `two-region` or `continuous`.
    axes : sequence of Axes, optional
        One for each panel. By default, a new figure.

    Returns
    -------
    list of Axes
    """
    if fit.model.figures != "by region" or fit.residuals is None:
        raise InputError(f"the fit of {fit.model.label} has no expected recaptures by region to plot.")
    regions, periods = fit.data.regions, fit.data.periods
    origins = set(fit.residuals.release_region)
    pairs = [(origin, region) for origin in regions if origin in origins for region in regions]
    sums = fit.residuals.groupby(["release_region", "recapture_region", "recapture_period"])[["observed", "expected"]]
    totals, panels = sums.sum(), style.panel_grid(axes, len(pairs), len(regions), (4.0, 2.8))
    for (origin, region), ax in zip(pairs, panels, strict=True):
        cells = totals.reindex([(origin, region, period) for period in periods], fill_value=0)
        ax.bar(range(len(periods)), cells.observed, color=style.SKY, label="observed")
        ax.plot(range(len(periods)), cells.expected, color=style.INK, marker="o", markersize=3.5, label="expected")
        ax.set_title(style.plain(f"Released in {origin}, caught in {region}"), fontsize=10, loc="left")
        ax.set_ylabel("Recaptures")
        ax.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        _label_periods(ax, periods)
    if axes is None:
        entries = panels[0].get_legend_handles_labels()
        panels[0].figure.legend(*entries, loc="outside lower center", ncols=2, frameon=False)
    return panels


def _families(fit: Fit) -> list[str]:
    present = {parameter.family for parameter in fit.result.parameters}
    return [family for family in _TITLES if family in present and fit.converged]


def _side_by_side(ax: Axes, fit: Fit, members: list[int]) -> None:
    result, notes = fit.result, fit.to_frame().note
    rows = np.arange(len(members))
    ax.hlines(rows, result.lower[members], result.upper[members], color=style.BLUE)
    ax.plot(result.estimate[members], rows, "o", color=style.BLUE)
    for row, member in enumerate(members):
        if np.isnan(result.estimate[member]):
            note = notes.iloc[member].partition(":")[0]
            ax.text(0.02, row, note, transform=ax.get_yaxis_transform(), va="center", color=style.GREY, fontsize=9)
    ax.set_yticks(rows, [style.plain(result.names[member]) for member in members])
    ax.set(ylim=(len(members) - 0.5, -0.5), xlim=(0, _reach(fit, members)))


def _over_time(ax: Axes, fit: Fit, members: list[int]) -> None:
    result, periods = fit.result, fit.data.periods
    places: dict[str, dict[int, int]] = {}
    for member in members:
        parameter = result.parameters[member]
        period = (parameter.period or 1) - 1
        place = parameter.name.partition("[")[2].removesuffix(f"{periods[period]}]").removesuffix(",")
        places.setdefault(place, {})[period] = member
    for number, (place, by_period) in enumerate(places.items()):
        chosen, look = list(by_period.values()), style.series_style(number)
        x = np.array(list(by_period)) + 0.3 * ((number + 0.5) / len(places) - 0.5)
        ax.vlines(x, result.lower[chosen], result.upper[chosen], color=look["color"], linewidth=0.9)
        ax.plot(x, result.estimate[chosen], label=style.plain(place), **look)
    if any(places):
        ax.legend(frameon=False, fontsize=9, loc="upper left", bbox_to_anchor=(1, 1))
    if missing := np.isnan(result.estimate[members]).sum():
        ax.set_xlabel(f"{missing} not drawn: at a boundary or not estimable", color=style.GREY, fontsize=9)
    ax.set_ylim(0, _reach(fit, members))
    _label_periods(ax, periods)


def _reach(fit: Fit, members: list[int]) -> float:
    """An axis that shows the intervals, unless one is so long that it would flatten the estimates."""
    largest, longest = (np.nan_to_num(values[members]).max() for values in (fit.result.estimate, fit.result.upper))
    return 1.05 * min(max(longest, largest), 8 * largest) or 1.0


def _label_periods(ax: Axes, periods: tuple[str, ...]) -> None:
    step = -(-len(periods) * max(4, *map(len, periods)) // (4 * _MOST_TICKS))
    ax.set_xticks(range(0, len(periods), step), [style.plain(period) for period in periods[::step]])
