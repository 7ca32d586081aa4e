"""Titles, legends and axes that the charts of a study share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FixedLocator, MaxNLocator, NullLocator
from matplotlib.transforms import offset_copy
from numpy.typing import ArrayLike

from ibmtag.analysis.results import StoredResults
from ibmtag.report.drawing import style
from ibmtag.report.wording import capital, fitted

WIDTH = 5.4  # inches: two side by side on a screen, one on a phone
TEXT_INCHES = 4.3  # left of it by an axis and its labels
_NAME_INCHES = 1.7
_LARGEST_LINEAR = 10  # relative error


def chart(ax: Axes | None, height: float = 3.6) -> Axes:
    return style.new_axes(ax, (WIDTH, height))


def panels(heights: Sequence[float], extra: float = 1.5) -> list[Axes]:
    """Axes of these heights in inches, one above the other, and `extra` inches for their labels."""
    figure = style.new_figure((WIDTH, sum(heights) + extra))
    cells = figure.add_gridspec(len(heights), height_ratios=heights)
    return [style.tidy(figure.add_subplot(cells[row])) for row in range(len(heights))]


def heading(ax: Axes, *lines: str, synthetic: bool = False, inches: float = TEXT_INCHES) -> None:
    shown = [fitted(line, inches, 9) for line in lines] + ["Synthetic ocean"] * synthetic
    ax.set_title("\n".join(shown), loc="left", fontsize=9, y=1)


def legend_below(ax: Axes, columns: int = 2, drop: float = 0.48, **options: Any) -> None:
    """`drop` inches under the axes, where it hides no data."""
    if options.get("handles") or ax.get_legend_handles_labels()[0]:
        below = offset_copy(ax.transAxes, ax.get_figure(root=True), y=-drop)
        options |= {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below, "borderaxespad": 0}
        ax.legend(ncols=columns, fontsize=8, frameon=False, columnspacing=1.2, **options)


def legend_name(name: str) -> str:
    return fitted(name, _NAME_INCHES, lines=2)


def named_rows(ax: Axes, names: Sequence[str]) -> None:
    """Rows 0, 1, ... from the top down."""
    ax.set_yticks(range(len(names)), [legend_name(name) for name in names], fontsize=8, linespacing=1.0)
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.yaxis.grid(False)
    ax.xaxis.grid(True, color=style.FAINT, linewidth=0.6)


def rows_height(count: int) -> float:
    return 0.3 * count + 1.7


def period_axis(ax: Axes, results: StoredResults) -> None:
    time = results.study.time
    ax.set_xlabel(f"Period ({time.period} each, from {time.start:%Y-%m-%d})", fontsize=9)
    ax.set_xlim(0.5, time.periods + 0.5)
    ax.xaxis.set_major_locator(MaxNLocator(7, integer=True, min_n_ticks=1))


def percent_axis(axis: Axis, shares: ArrayLike, label: str) -> None:
    """Logarithmic beyond 100% when a few huge errors would flatten the rest."""
    sizes = np.abs(np.asarray(shares, dtype=float))
    largest = sizes[np.isfinite(sizes)].max(initial=0)
    if largest > _LARGEST_LINEAR:
        ax = axis.axes
        decades = np.log10(largest)
        (ax.set_xscale if axis is ax.xaxis else ax.set_yscale)("symlog", linthresh=1, linscale=decades / 2)
        outer = 10 ** (np.ceil(decades / 3) * np.arange(1, 4))
        axis.set_major_locator(FixedLocator([*np.negative(outer), -1, 0, 1, *outer]))
        axis.set_minor_locator(NullLocator())
        label += ",\nlogarithmic past 100%"
    else:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(lambda share, _: f"{round(100 * share, 9):g}".replace("-", "\N{MINUS SIGN}"))
    axis.set_label_text(style.plain(capital(label)), fontsize=9)


def say_if_empty(ax: Axes, values: ArrayLike, message: str = "Not estimable") -> None:
    if not np.isfinite(np.asarray(values, dtype=float)).any():
        ax.text(0.5, 0.6, message, transform=ax.transAxes, ha="center", va="center", color=style.GREY)
