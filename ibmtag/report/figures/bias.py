"""Charts of estimates and their errors, after figures 3, 4, 6 and 7 of Scutt Phillips et al. (2024).

Unless told otherwise they show the best design, the first model, and the region's fish as the reference.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ibmtag.analysis.comparison import MARKED, REGION
from ibmtag.analysis.results import Results
from ibmtag.common.errors import InputError, suggest
from ibmtag.report import selection
from ibmtag.report.drawing import charts, style
from ibmtag.report.selection import Names, design_name, pick, ranked_name, where
from ibmtag.report.wording import PARAMETERS, capital, parameter_name, per_period, reference_name
from ibmtag.study.sites import IDEAL

MOST_ROWS = 24


def plot_realised(
    results: Results, parameter: str = "f", design: str | None = None, model: str | None = None, ax: Axes | None = None
) -> Axes:
    """Estimates by period with one standard error, beside what the marked and the region's fish really met.

    Parameters
    ----------
    results : Results
        What `run`, `design` or `open_results` returns.
    parameter : str
        "f" for recapture probability, "S" for survival, or "F" or "M" if the model has them.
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
    rows = pick(results.bias, design=design, model=model, parameter=parameter)
    references = [name for name in (REGION, MARKED) if name in set(rows.reference)] or [rows.reference.iloc[0]]
    ax = charts.chart(ax)
    for reference, colour, dashes in zip(references, (style.REALISED, style.INK), ("-", ":"), strict=False):
        own = where(rows, reference=reference)
        label = charts.legend_name(f"Realised, {reference_name(reference)}")
        ax.plot(own.period, own.realised, color=colour, linestyle=dashes, marker=".", label=label, zorder=3)
    ax.errorbar(own.period, own.estimate, own.se, fmt="o-", ms=5, color=style.ESTIMATED, label="Estimated, ± 1 SE")
    # One wild standard error must not flatten the lines.
    values = np.concatenate([where(rows, reference=references).realised, own.estimate])
    values = values[np.isfinite(values)]
    if values.size and (reach := np.abs(values).max()):
        low, high = ax.get_ylim()
        ax.set_ylim(max(low, min(values.min() * 1.1, 0)), min(high, 1.5 * reach))
    charts.say_if_empty(ax, own.estimate)
    charts.period_axis(ax, results)
    name = (
        f"{capital(parameter_name(parameter))}\n({per_period(results.study.time)[1]})"
        if parameter in PARAMETERS
        else parameter
    )
    ax.set_ylabel(style.plain(name), fontsize=9)
    charts.heading(ax, f"Design: {design_name(results, design)}", f"Model: {model}", synthetic=results.synthetic)
    charts.legend_below(ax)
    return ax


def plot_errors(
    results: Results,
    parameter: str = "f",
    by: str = "design",
    design: Names | None = None,
    model: Names | None = None,
    reference: Names | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Bias by period, with a line for each design, model or reference.

    Parameters
    ----------
    results : Results
        What `run`, `design` or `open_results` returns.
    parameter : str
        "f" for recapture probability, "S" for survival, or "F" or "M" if the model has them.
    by : str
        What has a line of its own: "design", "model" or "reference". That argument may be a list.
    design : str or list of str, optional
        Names from designs.csv. The default is the best, or with `by="design"` as many as fit.
    model : str or list of str, optional
        The default is the first, or with `by="model"` all.
    reference : str or list of str, optional
        The fish whose realised values count: "region", "marked", or a recapture area such as "area 50% at 3". The
        default is the region, or with `by="reference"` as many as fit.
    ax : matplotlib Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib Axes
    """
    if by == "design" and design is None:
        design = selection.telling_designs(results)
    if by == "reference" and reference is None:
        reference = _middle_references(results)
    errors = _errors(results, parameter, by, {"design": design, "model": model, "reference": reference})
    ax = charts.chart(ax, 4.2)
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    for index, (name, rows) in enumerate(errors.series):
        ax.plot(rows.period, rows.relative_error, label=charts.legend_name(name), **style.series_style(index))
    charts.percent_axis(ax.yaxis, errors.values, f"Bias of {parameter} (%)")
    charts.period_axis(ax, results)
    charts.say_if_empty(ax, errors.values)
    charts.heading(ax, *errors.heading, synthetic=results.synthetic)
    charts.legend_below(ax)
    return ax


def plot_error_boxes(
    results: Results,
    parameter: str = "f",
    by: str = "design",
    design: Names | None = None,
    model: Names | None = None,
    reference: Names | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The bias of all periods as median, quartiles and range.

    Parameters
    ----------
    results : Results
        What `run`, `design` or `open_results` returns.
    parameter : str
        "f" for recapture probability, "S" for survival, or "F" or "M" if the model has them.
    by : str
        What has a box of its own: "design", "model" or "reference". That argument may be a list.
    design : str or list of str, optional
        Names from designs.csv. The default is the best, or with `by="design"` as many as fit.
    model : str or list of str, optional
        The default is the first, or with `by="model"` all.
    reference : str or list of str, optional
        The fish whose realised values count: "region", "marked", or a recapture area such as "area 50% at 3". The
        default is the region, or with `by="reference"` as many as fit.
    ax : matplotlib Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib Axes
    """
    if by == "design" and design is None:
        design = design_rows(results)
    errors = _errors(results, parameter, by, {"design": design, "model": model, "reference": reference})
    ax = charts.chart(ax, charts.rows_height(len(errors.series)))
    ax.axvline(0, color=style.GREY, linewidth=0.8)
    ax.boxplot(
        [rows.relative_error[np.isfinite(rows.relative_error)].to_numpy() for _, rows in errors.series],
        positions=range(len(errors.series)),
        orientation="horizontal",
        whis=(0, 100),
        widths=0.6,
        showcaps=False,
        showfliers=False,
        patch_artist=True,
        manage_ticks=False,
        boxprops={"facecolor": style.SKY, "edgecolor": style.BLUE},
        whiskerprops={"color": style.BLUE},
        medianprops={"color": style.INK, "linewidth": 1.6},
    )
    charts.named_rows(ax, [name for name, _ in errors.series])
    charts.percent_axis(ax.xaxis, errors.values, f"Bias of {parameter_name(parameter)} (%)")
    charts.say_if_empty(ax, errors.values)
    charts.heading(ax, *errors.heading, synthetic=results.synthetic, inches=3.3)
    return ax


def design_rows(results: Results) -> list[str]:
    """The ideal release, and then as many designs as a page holds, best first."""
    designs = selection.ranked_designs(results).design
    return [*designs[designs == IDEAL], *designs[designs != IDEAL]][:MOST_ROWS]


class _ErrorRows(NamedTuple):
    series: list[tuple[str, pd.DataFrame]]
    values: pd.Series
    heading: list[str]


def _errors(results: Results, parameter: str, by: str, given: dict[str, Names | None]) -> _ErrorRows:
    if by not in given:
        raise InputError(f"by: errors cannot be drawn by '{by}'. {suggest(by, given)}")
    usual = {
        "design": selection.leading_design(results),
        "model": selection.leading_model(results),
        "reference": REGION,
    }
    fixed = {column: given[column] or usual[column] for column in given if column != by}
    for column, name in fixed.items():
        if not isinstance(name, str):
            raise InputError(f"{column}: give one name, or set by='{column}' to draw several.")
    rows = pick(results.bias, **fixed, parameter=parameter)
    names = selection.listed(given[by] or rows[by].unique()[:MOST_ROWS])
    rows = pick(rows, **{by: names})

    if "design" in fixed:
        fixed["design"] = design_name(results, str(fixed["design"]))
    return _ErrorRows(
        [(ranked_name(results, name) if by == "design" else name, where(rows, **{by: name})) for name in names],
        rows.relative_error,
        [f"{capital(column)}: {name}" for column, name in fixed.items()],
    )


def _middle_references(results: Results) -> list[str]:
    """The region, and the recapture areas of the middle time at liberty."""
    areas = results.tables.get("recapture_areas")
    if areas is None:
        return [REGION, MARKED]
    months = np.unique(areas.months)
    return [REGION, *areas.reference[areas.months == months[len(months) // 2]].unique()][: selection.MOST_LINES]
