"""The spatial models of a study beside the one-region ones, and their estimates region by region."""

from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from ibmtag.analysis.analyse import RANKED_BY
from ibmtag.analysis.comparison import MARKED, REGION
from ibmtag.analysis.regional.tables import POPULATION
from ibmtag.analysis.results import Results
from ibmtag.common.errors import InputError
from ibmtag.estimators.spatial.names import parameter as name_of
from ibmtag.report.drawing import charts, style
from ibmtag.report.figures.bias import plot_error_boxes
from ibmtag.report.options import SIMULATOR
from ibmtag.report.pages.parts import Column, PageTable, Picture, Section
from ibmtag.report.selection import MOST_LINES, Names, design_name, listed, period_models, pick, table, where
from ibmtag.report.wording import PARAMETERS, fitted, parameter_name, per_period, percent
from ibmtag.study.sites import IDEAL

_MOST_REGIONS = 6


def plot_by_region(
    results: Results,
    parameter: str = "F",
    design: str | None = None,
    regions: Names | None = None,
    axes: Sequence[Axes] | None = None,
) -> list[Axes]:
    """The spatial models' estimates beside the realised values, with a panel for each region.

    Parameters
    ----------
    results : Results
        What `run`, `design` or `open_results` returns.
    parameter : str
        "F" for fishing or "M" for natural mortality.
    design : str, optional
        A name from designs.csv. The default is all sites together.
    regions : str or list of str, optional
        Names of the study's regions. The default is the first six.
    axes : list of matplotlib Axes, optional
        One for each region. The default is a new figure.

    Returns
    -------
    list of matplotlib Axes
    """
    models = _regional_models(results)[: MOST_LINES - 2]
    if not models:
        raise InputError("These results have no spatial model to draw. Name one in analysis.models.")
    if parameter not in ("F", "M"):
        raise InputError(f"parameter: '{parameter}' is not drawn by region. Choose from: F, M.")
    design = design or _fullest_design(results)
    rows = pick(where(results.bias, model=models), design=design)
    names = _regions(results)[:_MOST_REGIONS] if regions is None else listed(regions)
    panels = charts.panels([1.6] * len(names), extra=1.7 + 0.2 * len(models)) if axes is None else list(axes)
    if len(panels) != len(names):
        raise InputError(f"axes: {len(panels)} are given for {len(names)} regions. Give one for each.")
    for region, ax in zip(names, panels, strict=True):
        _draw_region(ax, pick(rows, parameter=name_of(parameter, region)), models)
        charts.period_axis(ax, results)
        ax.set_ylabel(f"{parameter} ({per_period(results.study.time)[1]})", fontsize=9)
        first = [f"Design: {design_name(results, design)}"] * (ax is panels[0])
        charts.heading(ax, *first, f"Region: {region}", synthetic=results.synthetic and ax is panels[0])
        if ax is not panels[-1]:
            ax.set_xlabel("")
    charts.legend_below(panels[-1], columns=1)
    return panels


def _draw_region(ax: Axes, rows: pd.DataFrame, models: list[str]) -> None:
    for reference, colour, dashes, fish in (
        (POPULATION, style.INK, "-", "all the fish there"),
        (MARKED, style.GREY, ":", "the marked fish there"),
    ):
        own = where(rows, model=models[0], reference=reference)
        ax.plot(own.period, own.realised, color=colour, linestyle=dashes, linewidth=2.2, label=f"Realised, {fish}")
    for index, model in enumerate(models):
        own = where(rows, model=model, reference=POPULATION)
        ax.plot(own.period, own.estimate, label=fitted(model, charts.TEXT_INCHES), **style.series_style(index))
    ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
    charts.say_if_empty(ax, rows.estimate)


def section(results: Results) -> Section | None:
    if not _spatial_models(results):
        return None
    design = _fullest_design(results)
    by_region = bool(_regional_models(results))
    text = (
        "A spatial model estimates rates in each region and movement among them. Those imply a survival and a "
        "recapture probability for the management region's fish, which are judged as the one-region models' are. Where "
        "the two realised lines of a region part, the marked fish are not mixed within it, which no model here can see."
    )
    text = text if by_region else "Each model is judged against the realised rates of the management region's fish."
    shown = f" The first {_MOST_REGIONS} regions are shown." * (by_region and len(_regions(results)) > _MOST_REGIONS)
    pictures = [
        Picture(
            "boxes_by_model",
            f"Bias of {parameter_name(RANKED_BY)} for the region's fish under each model.",
            partial(plot_error_boxes, results, RANKED_BY, by="model", design=design),
        ),
        Picture(
            "fishing_by_region",
            "Estimated and realised fishing mortality in each region." + shown,
            partial(plot_by_region, results, "F", design),
        ),
    ][: 1 + by_region]
    columns = {name: Column(name, percent, f"bias of {parameter_name(name)}") for name in PARAMETERS}
    caption = "Bias against the region's fish, with and without movement in the model."
    labels = {"design": Column("Design"), "model": Column("Model")}
    errors = PageTable("models", caption, _errors(results), labels | columns, {"design": design})
    return Section("Does a spatial model help?", [text], pictures, [errors])


def comparison(results: Results) -> Iterator[str]:
    """A paragraph of the finding: the best spatial model against the best of the others."""
    spatial = _spatial_models(results)
    if not spatial:
        return
    design = _fullest_design(results)
    errors = where(_errors(results), design=design).set_index("model")[RANKED_BY]
    release = "the ideal release" if design == IDEAL else "the tags of all sites"
    if errors[spatial].isna().all():
        yield f"No spatial model can estimate the region's {RANKED_BY} from {release}."
        return
    best, others = (
        errors[spatial].idxmin(),
        errors.filter(period_models(results)).drop(spatial, errors="ignore").dropna(),
    )
    which = f"the best spatial model, {best}," if len(spatial) > 1 else f"the spatial model {best}"
    beside = f", against {percent(others.min())} for {others.idxmin()}" if len(others) else ""
    yield f"From {release}, {which} has a bias of {percent(errors[best])} in the region's {RANKED_BY}{beside}."


def _errors(results: Results) -> pd.DataFrame:
    """A row for each model in each design that the spatial models were fitted to, and a column for each parameter."""
    rows = where(results.tables["summary"], design=_designs(results), reference=REGION)
    wide = rows.pivot(index=["design", "model"], columns="parameter", values="rms_error")
    wide = wide.reindex(columns=wide.columns.union([RANKED_BY], sort=False)).reset_index()
    return rows[["design", "model"]].drop_duplicates().merge(wide)


def _spatial_models(results: Results) -> list[str]:
    """The simulator has a section of its own."""
    return [model.label for model in results.study.analysis.spatial_models if model.model != SIMULATOR]


def _designs(results: Results) -> list[str]:
    models = _spatial_models(results)
    return list(where(results.tables["summary"], model=models).design.unique())


def _regional_models(results: Results) -> list[str]:
    return list(where(results.tables["summary"], reference=POPULATION).model.unique())


def _fullest_design(results: Results) -> str:
    designs = where(results.tables["designs"], design=_designs(results))
    return str(designs.design[designs.sites.idxmax()])


def _regions(results: Results) -> list[str]:
    return list(table(results, "regional_rates").region.unique())
