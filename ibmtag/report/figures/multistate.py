"""Figures of a `multistate` fit. Each has several panels: pass as many `axes`, or none for a new figure."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from ibmtag.common.errors import InputError
from ibmtag.estimators.spatial.multistate.result import MultistateFit
from ibmtag.report.drawing import style

_MOST_LABELLED_REGIONS = 8


def figures(fit: MultistateFit) -> dict[str, Any]:
    """Every figure that this fit allows, by file name."""
    plots = {
        "monthly_recaptures": (plot_monthly_recaptures, True),
        "monthly_fishing": (plot_monthly_fishing, True),
        "movement": (plot_movement, "move" in fit.to_dataset()),
        "sensitivity": (plot_sensitivity, fit.sensitivity is not None),
        "chains": (plot_chains, fit.posterior is not None),
    }
    return {name: plot(fit)[0].figure for name, (plot, possible) in plots.items() if possible}


def plot_monthly_recaptures(fit: MultistateFit, axes: Iterable[Axes] | None = None) -> list[Axes]:
    """Observed and expected recaptures, and those that the model had to leave out: a panel for each region.

    Parameters
    ----------
    fit : Fit
        A fit of `multistate`.
    axes : sequence of Axes, optional
        One for each panel. By default, a new figure.

    Returns
    -------
    list of Axes
    """
    panels, months = _regional_panels(fit, axes, "Recaptures"), fit.data.months.astype("datetime64[D]")

    def monthly(cells: pd.DataFrame, region: str, column: str) -> pd.Series:
        totals = cells[cells["recapture_region"] == region].groupby("recapture_month")[column].sum()
        return totals.reindex(fit.data.months.astype(str), fill_value=0)

    for ax, region in zip(panels, fit.data.regions, strict=True):
        observed, expected = (monthly(fit.residuals, region, column) for column in ("observed", "expected"))
        width = 25 * fit.data.months_per_period
        ax.bar(months, observed, width, color=style.SKY, label="observed")
        if len(fit.left_out):
            left_out = monthly(fit.left_out, region, "recaptures")
            ax.bar(months, left_out, width, observed, color=style.ORANGE, label="left out")
        ax.plot(months, expected, ".-", color=style.INK, linewidth=1, label="expected")
        ax.use_sticky_edges = False  # the foot of a stacked bar would otherwise cap the axis
        ax.set_ylim(bottom=0)
    panels[0].legend(loc="lower right", bbox_to_anchor=(1, 0.95), ncols=3, frameon=False, fontsize=9)
    return panels


def plot_monthly_fishing(fit: MultistateFit, axes: Iterable[Axes] | None = None) -> list[Axes]:
    """F in each period with its 95% interval: a panel for each region.

    Parameters
    ----------
    fit : Fit
        A fit of `multistate`.
    axes : sequence of Axes, optional
        One for each panel. By default, a new figure.

    Returns
    -------
    list of Axes
    """
    panels = _regional_panels(fit, axes, "F per month" if fit.data.months_per_period == 1 else "F per period")
    estimate, lower, upper = (fit.to_dataset(column)["F"].values for column in ("estimate", "lower", "upper"))
    for row, ax in enumerate(panels):
        ax.vlines(fit.data.months, lower[row], upper[row], color=style.BLUE, linewidth=1)
        ax.plot(fit.data.months, estimate[row], ".-", color=style.BLUE, linewidth=0.6)
        ax.set_ylim(bottom=0)
        if missing := np.isnan(estimate[row]).sum():
            ax.set_title(f"{missing} not estimable", fontsize=9, loc="right", color=style.GREY)
    return panels


def plot_movement(fit: MultistateFit, axes: Iterable[Axes] | None = None) -> list[Axes]:
    """A panel for each movement matrix, and one for net movement in a year. A question mark is not estimable.

    Parameters
    ----------
    fit : Fit
        A fit of `multistate`.
    axes : sequence of Axes, optional
        One for each panel. By default, a new figure.

    Returns
    -------
    list of Axes
    """
    found = _checked(fit).to_dataset()
    if "move" not in found:
        raise InputError(f"The fit of {fit.model.label} has no movement to plot.")
    matrices = {
        "Every period" if month == "all" else f"End of {month}": found["move"].sel(move_month=month).values
        for month in found["move_month"].values
    }
    if "net" in found:
        matrices["Net, in a year"] = found["net"].values
    regions = [style.plain(region) for region in fit.data.regions]
    side = min(1.4 + 0.4 * len(regions), 5)
    panels = style.panel_grid(axes, len(matrices), min(len(matrices), 4), (side, side))
    for ax, (title, shares) in zip(panels, matrices.items(), strict=True):
        image = ax.imshow(shares, cmap="Blues", vmin=0, vmax=1)
        ax.set_title(title, fontsize=10)
        ax.set_xticks(range(len(regions)), regions, rotation=45 * (max(map(len, regions)) > 6))
        ax.set_yticks(range(len(regions)), regions)
        ax.set(xlabel="To", ylabel="From")
        ax.grid(False)
        for (row, column), share in np.ndenumerate(shares):
            if np.isnan(share) or len(regions) <= _MOST_LABELLED_REGIONS:
                text, colour = "?" if np.isnan(share) else f"{share:.2f}", "white" if share > 0.6 else style.INK
                ax.text(column, row, text, ha="center", va="center", fontsize=8, color=colour)
    panels[0].figure.colorbar(image, ax=panels, shrink=0.7, label="Share of fish")
    return panels


def plot_sensitivity(fit: MultistateFit, axes: Iterable[Axes] | None = None) -> list[Axes]:
    """Three panels: the change in M, q and F when each prior or constant is changed.

    Parameters
    ----------
    fit : Fit
        A fit of `multistate` with `sensitivity=True`.
    axes : sequence of Axes, optional
        One for each panel. By default, a new figure.

    Returns
    -------
    list of Axes
    """
    if (table := _checked(fit).sensitivity) is None:
        raise InputError("This fit has no sensitivity table. Fit with sensitivity = true.")
    table, panels = table[1:], style.panel_grid(axes, 3, 3, (2.7, 1 + 0.28 * len(table)))
    reach = 1.1 * np.fmax(table.filter(like="percent").abs().max().max(), 1)
    for ax, symbol, title in zip(panels, "MqF", ("M", "Mean q", "Mean yearly F"), strict=True):
        ax.barh(table["change"], table[f"{symbol}_percent"], color=style.BLUE)
        ax.axvline(0, color=style.INK, linewidth=0.8)
        ax.set(title=title, xlabel="Change (%)", xlim=(-reach, reach), ylim=(len(table) - 0.5, -0.5))
        ax.tick_params(labelleft=ax is panels[0])
    return panels


def plot_chains(fit: MultistateFit, axes: Iterable[Axes] | None = None) -> list[Axes]:
    """Two panels: the draws of yearly M in each chain, and their histogram.

    Parameters
    ----------
    fit : Fit
        A fit of `multistate` with `method="nuts"`.
    axes : sequence of Axes, optional
        One for each panel. By default, a new figure.

    Returns
    -------
    list of Axes
    """
    if _checked(fit).posterior is None:
        raise InputError('This fit has no chains. Fit with method = "nuts".')
    draws = fit.posterior.posterior["M_yearly"].values
    trace, histogram = panels = style.panel_grid(axes, 2, 2, (4.2, 3.2))
    trace.plot(draws.T, linewidth=0.4, alpha=0.8)
    trace.set(xlabel="Draw", ylabel="M per year")
    histogram.hist(draws.ravel(), bins=30, color=style.SKY)
    histogram.set(xlabel="M per year", ylabel="Draws")
    return panels


def _checked(fit: MultistateFit) -> MultistateFit:
    if not isinstance(fit, MultistateFit) or not fit.converged:
        raise InputError("This figure needs a converged fit of the multistate model.")
    return fit


def _regional_panels(fit: MultistateFit, axes: Iterable[Axes] | None, label: str) -> list[Axes]:
    regions = _checked(fit).data.regions
    panels = style.panel_grid(axes, len(regions), 1, (7.4, 1.9))
    for ax, region in zip(panels, regions, strict=True):
        ax.set_title(style.plain(f"Region {region}"), fontsize=10, loc="left")
        ax.set_ylabel(label, fontsize=9)
        ax.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=9))
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))
    return panels
