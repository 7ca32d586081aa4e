"""Everything that is concluded from a study's tallies."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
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


def analyse(study: Study, tallies: Tallies, execution: Execution | None = None) -> Analysis:
    """Compare every design and model with every reference. What needs maps or histograms is left out without them.

    `execution` says where the `simulator` model may run its simulations.
    """
    with threadpool_limits(1):  # threaded linear algebra adds in an order that depends on the thread count
        analysis = _DesignRows(StudyTallies(study, tallies, execution))
        designs = study_designs(study, analysis.experiment.sources)
        for design in designs:
            analysis.add(design)
        for name, piece in regional_rows(analysis.experiment, designs):
            analysis.rows[name].append(piece)
        findings = analysis.findings()
        if "capture_histogram" in tallies.data and designs[1:]:
            findings.tables.update(mixing_tables(analysis.experiment, designs[1:]))
        if "event_distance" in tallies.data:
            findings.tables.update(release_mixing_tables(study, tallies))
        if (left_out := tallies.left_out) is not None:
            findings.tables["releases_left_out"] = left_out
    _warn_of_gaps(findings.tables)
    return findings


class _DesignRows:
    """Takes designs one at a time and keeps only their rows, so memory does not grow with the half-samples."""

    def __init__(self, experiment: StudyTallies) -> None:
        self.experiment, self.tallies = experiment, experiment.tallies
        self.settings = experiment.study.analysis
        self.rows: dict[str, list[pd.DataFrame]] = defaultdict(list)
        self.ranked_errors: dict[str, NDArray[np.float64]] = {}
        self.recapture_maps: dict[str, NDArray[np.float64]] = {}
        self.valid: list[ValidArea] = []

    @cached_property
    def sea(self) -> Sea:
        return Sea(self.tallies, self.experiment.weights[:, -1])

    def add(self, design: Design) -> None:
        expected = self.experiment.recaptures(design)[0]
        areas = self.experiment.areas(design)
        comparisons = list(self.experiment.compare(design, areas))
        for comparison in comparisons:
            self._add_errors(comparison, expected)
        first = comparisons[0]
        self.ranked_errors[design.name] = first.errors[
            :, first.references.index(REGION), PARAMETERS.index(RANKED_BY)
        ].copy()
        self.rows["recaptures"].append(rows.recapture_rows(design, expected, self.tallies.parts))
        self.rows["designs"].append(rows.design_rows(design, expected))
        if areas:
            km2 = cell_km2(self.tallies)[self.tallies.data["map_cell"].values]
            self.rows["recapture_areas"].append(rows.area_rows(design, areas, self.settings.recapture_areas, km2))
        if self.experiment.returns is not None:
            self._add_valid_areas(design, comparisons)

    def _add_errors(self, comparison: DesignComparison, expected: NDArray[np.float64]) -> None:
        self.rows["bias"].append(rows.bias_rows(comparison))
        precise = None
        if draws := self.settings.draws:
            seed = self.experiment.study.seed
            fits = fit_draws(comparison.design, expected, comparison.estimator, draws, seed)
            precise = precision(fits, comparison.truth[0])
            self.rows["precision"].append(rows.precision_rows(comparison, precise))
        self.rows["summary"].append(rows.summary_rows(comparison, precise))

    def _add_valid_areas(self, design: Design, comparisons: Sequence[DesignComparison]) -> None:
        recaptures = self.recapture_maps[design.name] = recapture_map(self.experiment, design)
        areas = self.sea.candidates(design, recaptures[np.argmax(self.settings.recapture_areas.months)])
        for comparison in comparisons:
            errors = errors_by_area(comparison, areas, self.settings.tolerated_error)
            self.rows["area_errors"].append(area_error_table(comparison, areas, errors))
            self.valid += valid_areas(comparison, areas, errors, self.settings.tolerated_error)

    def findings(self) -> Analysis:
        tables = {name: pd.concat(frames, ignore_index=True) for name, frames in self.rows.items()}
        tables = {name: table.fillna({"note": ""}) if "note" in table else table for name, table in tables.items()}
        tables["designs"] = tables["designs"].merge(ranking(self.ranked_errors), on="design")
        warn_if_too_noisy(tables["designs"], f"{RANKED_BY} ({self.settings.models[0].label}, against the region)")
        if not self.valid:
            return Analysis(tables, xr.Dataset(), [])
        tables["valid_areas"] = pd.DataFrame([area.row for area in self.valid])
        holding = [area for area in self.valid if area.cells.size]
        shapes = outlines(self.tallies.cells, [area.cells for area in holding])
        properties = [{key: value for key, value in area.row.items() if pd.notna(value)} for area in holding]
        maps = map_dataset(self.recapture_maps, self.settings.recapture_areas.months, self.valid)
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
