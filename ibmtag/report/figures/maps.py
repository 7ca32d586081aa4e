"""Maps of a study: its mean fields, where its tags come back, and the area for which its estimates hold."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap, PowerNorm
from matplotlib.patches import Patch
from numpy.typing import NDArray

from ibmtag.analysis.results import Results, StoredResults
from ibmtag.analysis.valid_areas import ALL
from ibmtag.common.errors import InputError, suggest
from ibmtag.common.files import replacing
from ibmtag.report import selection
from ibmtag.report.drawing import basemap, charts, style
from ibmtag.report.drawing.basemap import Extent
from ibmtag.report.drawing.map_context import MapContext, cell_positions, map_height
from ibmtag.report.selection import design_name, pick, table
from ibmtag.report.wording import area, counted, fitted, parameter_name, per_period, percent
from ibmtag.study import Study
from ibmtag.study.analysis import RecaptureAreas
from ibmtag.study.sites import JOINER


class _Look(NamedTuple):
    title: str
    scale: str
    colours: str
    power: float = 1.0  # under 1, a few hot spots do not hide the rest


FIELDS = {
    "fishing": _Look("Mean fishing mortality", "Fishing mortality ({per})", style.FISHING, 0.5),
    "density": _Look("Fish at the first release", "Density (share of the highest)", "YlGn"),
    "movement": _Look("Mean diffusivity, and drift as arrows", "Diffusivity (m²/s)", "Blues"),
    "natural": _Look("Mean natural mortality", "Natural mortality ({per})", "Purples"),
}
_ARROWS = 20  # along the longer side
_MOST_SHADES = 8


def plot_field(results: StoredResults, field: str = "fishing", ax: Axes | None = None) -> Axes:
    """The sites and the region over a map of one field.

    Parameters
    ----------
    results : Results or EstimateResults
        What `run`, `design`, `estimate` or `open_results` returns.
    field : str
        "fishing" or "natural" for mean mortality, "density", or "movement" for diffusivity and drift.
    ax : matplotlib Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib Axes
    """
    if field not in FIELDS:
        raise InputError(f"field: there is no map of '{field}'. {suggest(field, FIELDS)}")
    context = MapContext.of(results)
    return draw_field(context, field, context.view(margin=0.25), ax)


def draw_field(context: MapContext, field: str, view: Extent, ax: Axes | None = None, named: bool = True) -> Axes:
    look = FIELDS[field]
    lattice, values = context.field("diffusivity" if field == "movement" else field)
    factor, per = per_period(context.study.time)
    values = values * factor if "{per}" in look.scale else values
    ax = context.draw(view, charts.chart(ax, map_height(view) + 0.6), named=named)
    basemap.shade(
        ax, lattice, values, look.scale.format(per=per), style.pale(look.colours), PowerNorm(look.power, vmin=0)
    )
    title = [look.title, *(_arrows(context, view, ax) if field == "movement" else ())]
    charts.heading(ax, ", ".join(title))
    return ax


def _arrows(context: MapContext, view: Extent, ax: Axes) -> list[str]:
    """Returns the words that give their scale."""
    gap = max(view.east - view.west, view.north - view.south) / _ARROWS
    lon, lat = np.meshgrid(
        np.arange(view.west + gap / 2, view.east, gap), np.arange(view.south + gap / 2, view.north, gap)
    )
    u, v = (context.lattice.sample(context.field(name)[1], lon, lat, np.nan) for name in "uv")
    fastest = np.nan_to_num(np.hypot(u, v)).max(initial=0)
    if not fastest:
        return ["none here"]
    ax.quiver(lon, lat, u, v, scale=fastest / gap / 1.5, scale_units="x", width=0.003, color=style.INK, zorder=1.5)
    return [f"longest {fastest:.2g} m/s"]


def plot_recapture_areas(
    results: Results, design: str | None = None, months: int | None = None, ax: Axes | None = None
) -> Axes:
    """The fewest cells that hold each share of the recaptures.

    After figure 5 of Scutt Phillips et al. (2024), with the shares nested in one map.

    Parameters
    ----------
    results : Results
        What `run`, `design` or `open_results` returns.
    design : str, optional
        A name from designs.csv. The default is the best.
    months : int, optional
        Count recaptures within this time at liberty, one of the study's. The default is the longest.
    ax : matplotlib Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib Axes
    """
    design = design or selection.leading_design(results)
    denser = _denser(results, design)
    mapped = [int(value) for value in results.maps["area_months"].values]
    months = max(mapped) if months is None else months
    if months not in mapped:
        raise InputError(f"months: recaptures were not mapped at {months}. Choose from: {', '.join(map(str, mapped))}.")
    shares, now = _shares(results), denser[mapped.index(months)]
    ax = MapContext.of(results).draw(recapture_view(results, design), ax, _sites_of(results, design), named=False)
    colours = ListedColormap(colormaps[style.FISHING](np.linspace(0.95, 0.15, len(shares))))
    inside = np.where(now < shares[-1], now, np.nan)
    basemap.shade(ax, results.tallies.cells, inside, None, colours, BoundaryNorm([0, *shares], len(shares)))
    keys = [Patch(color=colours(index), label=f"{share:g}%") for index, share in enumerate(shares)]
    title = "Share of the recaptures, with all darker cells"
    charts.legend_below(ax, len(keys), 0.3, handles=keys, title=title, title_fontsize=8, handlelength=1)
    charts.say_if_empty(ax, inside, "No recaptures")
    charts.heading(ax, f"Design: {design_name(results, design)}", f"Within {counted(months, 'month')} at liberty")
    return ax


def recapture_view(results: Results, design: str) -> Extent:
    """One view for all times at liberty."""
    inside = (_denser(results, design) < _shares(results)[-1]).any(axis=0)
    return MapContext.of(results).view(*cell_positions(results.tallies.cells, inside), margin=0.04)


def plot_valid_area(
    results: Results, design: str | None = None, model: str | None = None, parameter: str = ALL, ax: Axes | None = None
) -> Axes:
    """The largest area for whose fish the estimates are within the tolerated error.

    Parameters
    ----------
    results : Results
        What `run`, `design` or `open_results` returns.
    design : str, optional
        A name from designs.csv. The default is the best.
    model : str, optional
        One of the study's models. The default is the first.
    parameter : str
        One parameter, such as "f" or "S", or "all" for every one at once.
    ax : matplotlib Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib Axes
    """
    design, model = design or selection.leading_design(results), model or selection.leading_model(results)
    labels = {"design": design, "model": model, "parameter": parameter}
    row = pick(table(results, "valid_areas"), **labels).iloc[0]
    cells, context = results.tallies.cells, MapContext.of(results)
    inside = results.maps["valid_area"].sel(labels).values.reshape(cells.shape) == 1
    ax = context.draw(context.view(*cell_positions(cells, inside)), ax, _sites_of(results, design))
    basemap.shade(ax, cells, np.where(inside, 1, np.nan), None, ListedColormap([style.SKY]))
    what = "All estimates" if parameter == ALL else f"Estimates of {parameter_name(parameter)}"
    label = f"{what} within {percent(row.tolerated_error)}: {area(row.area_km2) if row.holds else 'no area'}"
    charts.legend_below(ax, 1, 0.3, handles=[Patch(color=style.SKY, label=style.plain(label))])
    charts.heading(ax, f"Design: {design_name(results, design)}", f"Model: {model}")
    return ax


def _denser(results: Results, design: str) -> NDArray[np.float32]:
    """Shaped (months, lat, lon)."""
    pick(table(results, "valid_areas"), design=design)
    return results.maps["denser_percent"].sel(design=design).values.reshape(-1, *results.tallies.cells.shape)


def _shares(results: Results) -> list[float]:
    shares = sorted(results.study.analysis.recapture_areas.percent or RecaptureAreas().percent)
    return [shares[index] for index in style.evenly(len(shares), _MOST_SHADES)]


def _sites_of(results: Results, design: str) -> tuple[str, ...]:
    named = {own.name: own.sites for own in results.study.analysis.designs or ()}
    return named.get(design) or tuple(design.split(JOINER))


def draw_overview(
    study: Study, maps: xr.Dataset, synthetic: bool, path: Path, events: pd.DataFrame | None = None
) -> None:
    """Each field over the whole grid, and fishing and movement again around the region. `maps` are the mean fields."""
    context = MapContext(study, maps, synthetic, events)
    whole, near = basemap.extent_of(context.lattice), context.view(margin=0.25)
    if context.lattice.wraps:  # so that the edge of the map does not cut the region
        centre = (near.west + near.east) / 2
        whole = whole._replace(west=centre - 180, east=centre + 180)
    panels = [(field, whole) for field in FIELDS]
    if near.east - near.west < 0.7 * (whole.east - whole.west):
        panels += [("fishing", near), ("movement", near)]
    heights = [map_height(view) + 0.65 for _, view in panels[::2]]
    with style.own_settings():
        # Width to spare: the layout cuts labels off maps that are tight both ways.
        figure = style.new_figure((2 * charts.WIDTH + 1.2, sum(heights) + 0.4))
        kind, kinds = path.suffix[1:].lower(), set(figure.canvas.get_supported_filetypes()) - {"pgf"}  # needs TeX
        if kind not in kinds:
            raise InputError(f"{path}: cannot draw this type of file. End the name in .png, .pdf or .svg.")
        cells = figure.add_gridspec(len(heights), 2, height_ratios=heights)
        for index, (field, view) in enumerate(panels):
            draw_field(context, field, view, style.tidy(figure.add_subplot(cells[index])), named=view == panels[-1][1])
        figure.suptitle(fitted(study.name, 10, 12), fontsize=12)
        with style.lettering(figure), style.laid_out(figure), replacing(path) as part:
            part.write_bytes(style.rendered(figure, kind))
