"""Everything that is concluded from a study's tallies."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from ibmtag.analysis import rows
from ibmtag.analysis.comparison import REGION, DesignComparison, StudyTallies
from ibmtag.analysis.designs import Design, study_designs
from ibmtag.analysis.maps import map_dataset, outlines, recapture_map
from ibmtag.analysis.mixing import mixing_tables, release_mixing_tables
from ibmtag.analysis.precision import fit_draws, precision
from ibmtag.analysis.ranking import ranking, warn_if_too_noisy
from ibmtag.analysis.recapture_areas import cell_km2
from ibmtag.analysis.regional.tables import regional_rows
from ibmtag.analysis.valid_areas import Sea, ValidArea, area_error_table, errors_by_area, valid_areas
from ibmtag.common.errors import warn
from ibmtag.estimation.trials import Execution
from ibmtag.estimators.in_study import PARAMETERS
from ibmtag.simulation.tallies import Tallies
from ibmtag.study import Study

RANKED_BY = "f"


class Analysis(NamedTuple):
    tables: dict[str, pd.DataFrame]
    maps: xr.Dataset
    features: list[tuple[shapely.Geometry, dict[str, Any]]]


class DesignFindings(NamedTuple):
    """All that is kept of a design, so that memory does not grow with its half-samples."""

    rows: list[tuple[str, pd.DataFrame]]  # each piece with the name of its table
    ranked_errors: NDArray[np.float64]
    recapture_map: NDArray[np.float64] | None
    valid: list[ValidArea]


def analyse(study: Study, tallies: Tallies, execution: Execution | None = None, each: Callable = map) -> Analysis:
    """Compare every design and model with every reference. What needs maps or histograms is left out without them.

    `execution` says where the `simulator` model may run its simulations. `each` works as `map` does, and may share the
    designs among cores.
    """
    with threadpool_limits(1):  # threaded linear algebra adds in an order that depends on the thread count
        experiment = StudyTallies(study, tallies, execution)
        designs = study_designs(study, experiment.sources)
        sea = None if experiment.returns is None else Sea(tallies, experiment.weights[:, -1])
        findings = list(each(partial(_analyse_design, experiment, sea), designs))
        found = {design.name: own for design, own in zip(designs, findings, strict=True)}
        tables = _joined([*(piece for own in findings for piece in own.rows), *regional_rows(experiment, designs)])
        ranks = ranking({name: own.ranked_errors for name, own in found.items()})
        tables["designs"] = tables["designs"].merge(ranks, on="design")
        warn_if_too_noisy(tables["designs"], f"{RANKED_BY} ({study.analysis.models[0].label}, against the region)")
        analysis = _with_areas(tables, experiment, found) if sea else Analysis(tables, xr.Dataset(), [])
        if "capture_histogram" in tallies.data and designs[1:]:
            tables.update(mixing_tables(experiment, designs[1:]))
        if "event_distance" in tallies.data:
            tables.update(release_mixing_tables(study, tallies))
        if (left_out := tallies.left_out) is not None:
            tables["releases_left_out"] = left_out
    _warn_of_gaps(tables)
    return analysis


def _analyse_design(experiment: StudyTallies, sea: Sea | None, design: Design) -> DesignFindings:
    settings, tallies = experiment.study.analysis, experiment.tallies
    expected, areas = experiment.recaptures(design)[0], experiment.areas(design)
    comparisons = list(experiment.compare(design, areas))
    pieces = [piece for comparison in comparisons for piece in _error_rows(experiment.study, comparison, expected)]
    pieces.append(("recaptures", rows.recapture_rows(design, expected, tallies.parts)))
    pieces.append(("designs", rows.design_rows(design, expected)))
    if areas:
        km2 = cell_km2(tallies)[tallies.data["map_cell"].values]
        pieces.append(("recapture_areas", rows.area_rows(design, areas, settings.recapture_areas, km2)))
    first = comparisons[0]
    ranked = first.errors[:, first.references.index(REGION), PARAMETERS.index(RANKED_BY)].copy()
    if sea is None:
        return DesignFindings(pieces, ranked, None, [])
    recaptures, valid = recapture_map(experiment, design), list[ValidArea]()
    candidates = sea.candidates(design, recaptures[np.argmax(settings.recapture_areas.months)])
    for comparison in comparisons:
        errors = errors_by_area(comparison, candidates, settings.tolerated_error)
        pieces.append(("area_errors", area_error_table(comparison, candidates, errors)))
        valid += valid_areas(comparison, candidates, errors, settings.tolerated_error)
    return DesignFindings(pieces, ranked, recaptures, valid)


def _error_rows(
    study: Study, comparison: DesignComparison, expected: NDArray[np.float64]
) -> Iterator[tuple[str, pd.DataFrame]]:
    yield "bias", rows.bias_rows(comparison)
    precise = None
    if draws := study.analysis.draws:
        fits = fit_draws(comparison.design, expected, comparison.estimator, draws, study.seed)
        precise = precision(fits, comparison.truth[0])
        yield "precision", rows.precision_rows(comparison, precise)
    yield "summary", rows.summary_rows(comparison, precise)


def _joined(pieces: Iterable[tuple[str, pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    frames = defaultdict(list)
    for name, piece in pieces:
        frames[name].append(piece)
    tables = {name: pd.concat(own, ignore_index=True) for name, own in frames.items()}
    return {name: table.fillna({"note": ""}) if "note" in table else table for name, table in tables.items()}


def _with_areas(
    tables: dict[str, pd.DataFrame], experiment: StudyTallies, found: dict[str, DesignFindings]
) -> Analysis:
    valid = [area for own in found.values() for area in own.valid]
    tables["valid_areas"] = pd.DataFrame([area.row for area in valid])
    holding = [area for area in valid if area.cells.size]
    shapes = outlines(experiment.tallies.cells, [area.cells for area in holding])
    properties = [{key: value for key, value in area.row.items() if pd.notna(value)} for area in holding]
    recaptures = {name: own.recapture_map for name, own in found.items() if own.recapture_map is not None}
    maps = map_dataset(recaptures, experiment.study.analysis.recapture_areas.months, valid)
    return Analysis(tables, maps, list(zip(shapes, properties, strict=True)))


def _warn_of_gaps(tables: dict[str, pd.DataFrame]) -> None:
    bias = tables["bias"]
    estimated = bias.groupby(["design", "model"], sort=False).estimate.count()
    if blank := list(estimated.index[estimated == 0]):
        design, model = blank[0]
        warn(
            f"{model} can estimate nothing from design '{design}' ({len(blank)} of {len(estimated)} fits are so). "
            "Check that there is fishing where the tags go, and that there are enough releases and periods."
        )
    if (areas := tables.get("recapture_areas")) is not None:
        empty = areas[(areas.cells > 0) & (areas.particles == 0)]
        if len(empty):
            first = empty.iloc[0]
            warn(
                f"No unmarked particle starts in {len(empty)} of {len(areas)} recapture areas, such as "
                f"'{first.reference}' of design '{first.design}', cohort {first.cohort}. Those cohorts are left out "
                "of the realised values. Raise particles.unmarked."
            )
