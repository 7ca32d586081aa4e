"""Figures of a `multistate` fit."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from ibmtag.errors import InputError
from ibmtag.estimators.spatial.multistate import MultistateFit
from ibmtag.report import style

_MOST_LABELLED_REGIONS = 8


def figures(fit: MultistateFit) -> dict[str, Figure]:
    """Every figure that this fit allows, by file name."""
    if not fit.converged:
        return {}
    drawn = {"regional_recaptures": plot_recaptures(fit), "fishing_mortality": plot_fishing_mortality(fit)}
    if "move" in fit.to_dataset():
        drawn["movement"] = plot_movement(fit)
    if fit.sensitivity is not None:
        drawn["sensitivity"] = plot_sensitivity(fit)
    if fit.posterior is not None:
        drawn["chains"] = plot_chains(fit)
    return drawn


def plot_recaptures(fit: MultistateFit) -> Figure:
    """Observed and expected recaptures by month in each region, and those that the model had to leave out."""
    assert fit.residuals is not None
    figure, axes = _regional_panels(fit, "Recaptures")
    months = fit.data.months

    def by_month(cells: pd.DataFrame, region: str, column: str) -> pd.Series:
        totals = cells[cells["recapture_region"] == region].groupby("recapture_month")[column].sum()
        return totals.reindex(months.astype(str), fill_value=0)

    for ax, region in zip(axes, fit.data.regions, strict=True):
        observed, width = by_month(fit.residuals, region, "observed"), 25 * fit.data.months_per_period
        ax.bar(months, observed, width, color=style.SKY, label="observed")
        if len(fit.left_out):
            ax.bar(
                months,
                by_month(fit.left_out, region, "recaptures"),
                width,
                observed,
                color=style.ORANGE,
                label="left out",
            )
        ax.plot(
            months, by_month(fit.residuals, region, "expected"), ".-", color=style.INK, linewidth=1, label="expected"
        )
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure


def plot_fishing_mortality(fit: MultistateFit) -> Figure:
    """F in each region and period, with its interval."""
    length = fit.data.months_per_period
    figure, axes = _regional_panels(fit, f"F per {'month' if length == 1 else f'{length} months'}, with 95% intervals")
    estimate, lower, upper = (fit.to_dataset(column)["F"].values for column in ("estimate", "lower", "upper"))
    for row, ax in enumerate(axes):
        ax.vlines(fit.data.months, lower[row], upper[row], color=style.BLUE, linewidth=1)
        ax.plot(fit.data.months, estimate[row], ".-", color=style.BLUE, linewidth=0.6)
        ax.set_ylim(bottom=0)
        if missing := np.isnan(estimate[row]).sum():
            ax.set_title(f"{missing} not estimable", fontsize=9, loc="right", color=style.GREY)
    return figure


def plot_movement(fit: MultistateFit) -> Figure:
    """Each movement matrix, and net movement in a year. A question mark is a share that is not estimable."""
    found = fit.to_dataset()
    if "move" not in found:
        raise InputError(f"The fit of {fit.model.label} has no movement to plot.")
    matrices = {
        "Every period" if month == "all" else f"End of {month}": found["move"].sel(move_month=month).values
        for month in found["move_month"].values
    }
    if "net" in found:
        matrices["Net, in a year"] = found["net"].values
    regions, columns = [style.plain(region) for region in fit.data.regions], min(len(matrices), 4)
    side, rows = min(1.4 + 0.4 * len(regions), 5), -(-len(matrices) // columns)
    figure = style.new_figure((side * columns + 1.2, side * rows + 0.4))
    for place, (title, shares) in enumerate(matrices.items(), 1):
        ax = figure.add_subplot(rows, columns, place)
        image = ax.imshow(shares, cmap="Blues", vmin=0, vmax=1)
        ax.set_title(title, fontsize=10)
        ax.set_xticks(range(len(regions)), regions, rotation=45 * (max(map(len, regions)) > 6))
        ax.set_yticks(range(len(regions)), regions)
        ax.tick_params(labelsize=9, length=0)
        for (row, column), share in np.ndenumerate(shares):
            if np.isnan(share) or len(regions) <= _MOST_LABELLED_REGIONS:
                text, colour = "?" if np.isnan(share) else f"{share:.2f}", "white" if share > 0.6 else style.INK
                ax.text(column, row, text, ha="center", va="center", fontsize=8, color=colour)
    figure.colorbar(image, ax=figure.axes, shrink=0.7, label="Share of fish")
    figure.supxlabel("To", fontsize=10)
    figure.supylabel("From", fontsize=10)
    return figure


def plot_sensitivity(fit: MultistateFit) -> Figure:
    """The change in M, q and F when each prior or constant is changed."""
    if fit.sensitivity is None:
        raise InputError("This fit has no sensitivity table. Fit with sensitivity = true.")
    table = fit.sensitivity[1:]
    figure = style.new_figure((8, 1.2 + 0.28 * len(table)))
    axes = figure.subplots(1, 3, sharex=True, sharey=True)
    for ax, symbol, title in zip(axes, "MqF", ("M", "Mean q", "Mean yearly F"), strict=True):
        style.tidy(ax).barh(table["change"], table[f"{symbol}_percent"], color=style.BLUE)
        ax.axvline(0, color=style.INK, linewidth=0.8)
        ax.set(title=title, xlabel="Change (%)")
    axes[0].invert_yaxis()
    return figure


def plot_chains(fit: MultistateFit) -> Figure:
    """The draws of yearly M in each chain, and their histogram."""
    if fit.posterior is None:
        raise InputError('This fit has no chains. Fit with method = "nuts".')
    draws = fit.posterior.posterior["M_yearly"].values
    figure = style.new_figure((8, 3.2))
    trace, histogram = map(style.tidy, figure.subplots(1, 2, sharey=True, width_ratios=[3, 1]))
    trace.plot(draws.T, linewidth=0.4, alpha=0.8)
    trace.set(xlabel="Draw", ylabel="M per year")
    histogram.hist(draws.ravel(), bins=30, orientation="horizontal", color=style.SKY)
    histogram.set(xlabel="Draws")
    return figure


def _regional_panels(fit: MultistateFit, label: str) -> tuple[Figure, list[Axes]]:
    figure = style.new_figure((8, 0.9 + 1.6 * len(fit.data.regions)))
    axes = list(figure.subplots(len(fit.data.regions), sharex=True, squeeze=False)[:, 0])
    for ax, region in zip(axes, fit.data.regions, strict=True):
        style.tidy(ax).set_title(style.plain(f"Region {region}"), fontsize=10, loc="left")
    locator = AutoDateLocator(minticks=3, maxticks=9)
    axes[-1].xaxis.set_major_locator(locator)
    axes[-1].xaxis.set_major_formatter(ConciseDateFormatter(locator))
    figure.supylabel(label, fontsize=10)
    return figure, axes
