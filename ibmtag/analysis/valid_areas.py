"""The largest area for whose fish a design's estimates hold.

Candidates are nested. They grow through the cells with most recaptures, and then outward through the rest of the sea.
The error is a jagged function of their size, so one candidate that happens to dip under the tolerance is not enough.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import ndimage, sparse
from scipy.spatial import KDTree

from ibmtag.analysis.comparison import DesignComparison
from ibmtag.analysis.designs import Design
from ibmtag.analysis.populations import batch_of, realised_by_sample, relative_error, sampling_error
from ibmtag.analysis.recapture_areas import cell_km2
from ibmtag.common import scores
from ibmtag.common.scores import ratio
from ibmtag.simulation.tallies import Fates, Tallies
from ibmtag.tables.write import long_form

ALL = "all"  # every parameter of the model at once
GROWTH = 1.08  # from one candidate to the next, and at least one cell
GAP = 4  # cells; wider water without particles has too few fish to count
AROUND = 1.5  # the error must also be tolerable for areas this many times smaller and larger
MARGIN = 2  # sampling errors


class Candidates(NamedTuple):
    order: NDArray[np.intp]  # cells with fish; a candidate is the first so many
    cells: NDArray[np.intp]  # (candidate,), like the next two
    km2: NDArray[np.float64]
    recapture_percent: NDArray[np.float64]
    truth: NDArray[np.float64]  # (candidate, sample, parameter, period)


class ErrorCurve(NamedTuple):
    """Each is shaped (candidate,)."""

    error: NDArray[np.float64]  # the median over periods of the absolute relative error
    sampling_error: NDArray[np.float64]
    holds: NDArray[np.bool_]


class ValidArea(NamedTuple):
    row: dict[str, Any]
    cells: NDArray[np.intp]


class Sea:
    """The cells in which unmarked particles start. `weights` are their half-samples' (cohort, sample, batch)."""

    def __init__(self, tallies: Tallies, weights: NDArray[np.float64]) -> None:
        self.parts, self.unmarked, self.weights = tallies.parts, tallies.unmarked, weights
        unmarked, patch_cell = tallies.unmarked, tallies.data["patch_cell"].values
        self.patches = np.flatnonzero(unmarked.particles.any(axis=(0, 2)))
        self.cells = _without_gaps(tallies, patch_cell[self.patches])
        self.patch_cell = np.searchsorted(self.cells, patch_cell[self.patches])
        self.km2 = cell_km2(tallies)[self.cells]
        lon, lat = (np.radians(tallies.data[name].values[self.cells]) for name in ("cell_lon", "cell_lat"))
        self.points = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        steps = np.arange(np.log(len(self.cells)) / np.log(GROWTH) + 2)
        self.sizes = np.unique(np.minimum(GROWTH**steps, len(self.cells)).astype(int))

    def candidates(self, design: Design, recaptures: NDArray[np.float64]) -> Candidates:
        """`recaptures` is the design's map, over all the tallies' cells."""
        order = self._growth_order(recaptures[self.cells])
        rings = self._rings(order)
        truth = realised_by_sample(partial(self._nested_fates, rings), self.weights, design.released, self.parts)
        particles = self._nested(rings, np.moveaxis(self.unmarked.particles[design.released > 0], 0, -1)).sum(axis=1)
        truth[(particles == 0).any(axis=1)] = np.nan  # some cohort is not sampled
        km2, held = (values[order].cumsum()[self.sizes - 1] for values in (self.km2, recaptures[self.cells]))
        return Candidates(self.cells[order], self.sizes, km2, 100 * ratio(held, recaptures.sum()), truth)

    def _growth_order(self, recaptures: NDArray[np.float64]) -> NDArray[np.intp]:
        fished = recaptures > 0
        distance = np.zeros(len(recaptures))
        if fished.any():
            distance[~fished] = KDTree(self.points[fished]).query(self.points[~fished])[0].round(9)
        return np.lexsort([distance, -recaptures])

    def _rings(self, order: NDArray[np.intp]) -> sparse.csr_array:
        """Adds (patch, half) into (the first candidate that holds the patch, batch)."""
        ring = np.searchsorted(self.sizes, np.argsort(order), side="right")[self.patch_cell, None]
        (_, patches, halves), batches = self.unmarked.particles.shape, self.weights.shape[-1]
        patch, half = self.patches[:, None], np.arange(halves)
        places = (ring * batches + batch_of(patch, half, batches)).ravel(), (patch * halves + half).ravel()
        return sparse.csr_array((np.ones(places[0].size), places), (len(self.sizes) * batches, patches * halves))

    def _nested(self, rings: sparse.csr_array, sums: NDArray[np.float64]) -> NDArray[np.float64]:
        """From (patch, half, ...) to (candidate, batch, ...)."""
        added = rings @ sums.reshape(rings.shape[1], -1)
        return added.reshape(len(self.sizes), self.weights.shape[-1], *sums.shape[2:]).cumsum(axis=0)

    def _nested_fates(self, rings: sparse.csr_array, cohort: int) -> Fates:
        return Fates(*(self._nested(rings, sums) for sums in self.unmarked.of_cohort(cohort)))


def _without_gaps(tallies: Tallies, sampled: NDArray[np.integer]) -> NDArray[np.intp]:
    """Sea cells between sampled ones lack a particle by chance. Left out, they would riddle an area with holes."""
    inside = np.zeros(tallies.cells.shape, bool)
    inside.flat[sampled] = True
    closed = ndimage.grey_closing(inside, size=GAP + 1, mode="nearest").ravel()
    return np.flatnonzero(inside.ravel() | (closed & (tallies.data["cell_sea"].values == 1)))


def errors_by_area(comparison: DesignComparison, areas: Candidates, tolerated: float) -> dict[str, ErrorCurve]:
    """By parameter. `ALL` follows the worst of those that are estimated, and holds where all of them do."""
    errors = comparison.offered(relative_error(comparison.fits.estimate, areas.truth))
    samples = scores.median(np.abs(errors)).transpose(1, 2, 0)  # (sample, parameter, candidate)
    error, doubt = samples[0], sampling_error(samples)
    holds = holds_around(error + MARGIN * doubt <= tolerated, areas.km2)
    curves = dict(zip(comparison.parameters, map(ErrorCurve, error, doubt, holds), strict=True))
    estimated = np.flatnonzero(np.isfinite(error).any(axis=1)).tolist() or [0]
    worst = np.take(estimated, error[estimated].argmax(axis=0)), np.arange(len(areas.km2))
    return {**curves, ALL: ErrorCurve(error[worst], doubt[worst], np.logical_and.reduce(holds[estimated]))}


def holds_around(within: NDArray[np.bool_], km2: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Where `within` (..., candidate) is also true of the next candidate each way, and of all within `AROUND`."""
    number = np.arange(len(km2))
    near = (np.maximum.outer(km2, km2) <= AROUND * np.minimum.outer(km2, km2)) | (abs(number - number[:, None]) <= 1)
    return ~(~within @ near)


def area_error_table(comparison: DesignComparison, areas: Candidates, curves: dict[str, ErrorCurve]) -> pd.DataFrame:
    names = {"design": comparison.design.name, "model": comparison.label}
    error, doubt, holds = map(np.array, zip(*curves.values(), strict=True))
    return long_form(
        {**names, "parameter": list(curves), "cells": areas.cells},
        area_km2=areas.km2,
        recapture_percent=areas.recapture_percent,
        median_absolute_error=error,
        sampling_error=doubt,
        holds=holds,
    )


def valid_areas(
    comparison: DesignComparison, areas: Candidates, curves: dict[str, ErrorCurve], tolerated: float
) -> Iterator[ValidArea]:
    for parameter, curve in curves.items():
        last = np.flatnonzero(curve.holds)[-1] if curve.holds.any() else None
        cells = areas.order[: 0 if last is None else areas.cells[last]]
        row = {
            "design": comparison.design.name,
            "model": comparison.label,
            "parameter": parameter,
            "tolerated_error": tolerated,
            "holds": last is not None,
            "cells": len(cells),
            "area_km2": 0.0 if last is None else float(areas.km2[last]),
            "recapture_percent": np.nan if last is None else float(areas.recapture_percent[last]),
            "median_absolute_error": np.nan if last is None else float(curve.error[last]),
            "lowest_error": float(np.fmin.reduce(curve.error)),
            "sampling_error": np.nan if last is None else float(curve.sampling_error[last]),
        }
        yield ValidArea(row, cells)
