"""The largest area for whose fish a design's estimates hold.

Candidates are nested. They grow through the cells with most recaptures, and then outward through the rest of the sea.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import ndimage, sparse
from scipy.spatial import KDTree

from ibmtag.analysis.comparison import DesignComparison
from ibmtag.analysis.designs import Design
from ibmtag.analysis.populations import per_fish, realised_unmarked, relative_error
from ibmtag.analysis.recapture_areas import cell_km2
from ibmtag.common import scores
from ibmtag.common.scores import ratio
from ibmtag.simulation.tallies import Fates, Tallies
from ibmtag.tables.write import long_form

ALL = "all"  # every parameter of the model at once
GROWTH = 1.08  # from one candidate to the next, and at least one cell
GAP = 4  # cells; wider water without particles has too few fish to count


class Candidates(NamedTuple):
    order: NDArray[np.intp]  # cells with fish; a candidate is the first so many
    cells: NDArray[np.intp]  # (candidate,), like the next two
    km2: NDArray[np.float64]
    recapture_percent: NDArray[np.float64]
    truth: NDArray[np.float64]  # (candidate, parameter, period)


class ValidArea(NamedTuple):
    row: dict[str, Any]
    cells: NDArray[np.intp]


class Sea:
    """The cells in which unmarked particles start, with their sums laid out so that areas add up quickly."""

    def __init__(self, tallies: Tallies) -> None:
        self.parts = tallies.parts
        unmarked, patch_cell = tallies.unmarked, tallies.data["patch_cell"].values
        self.patches = np.flatnonzero(unmarked.particles.any(axis=(0, 2)))
        self.cells = _without_gaps(tallies, patch_cell[self.patches])
        self.patch_cell = np.searchsorted(self.cells, patch_cell[self.patches])
        self.sums = [np.einsum("cpb...->pc...", sums, order="C") for sums in unmarked]
        self.km2 = cell_km2(tallies)[self.cells]
        lon, lat = (np.radians(tallies.data[name].values[self.cells]) for name in ("cell_lon", "cell_lat"))
        self.points = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        steps = np.arange(np.log(len(self.cells)) / np.log(GROWTH) + 2)
        self.sizes = np.unique(np.minimum(GROWTH**steps, len(self.cells)).astype(int))

    def candidates(self, design: Design, recaptures: NDArray[np.float64]) -> Candidates:
        """`recaptures` is the design's map, over all the tallies' cells."""
        order = self._growth_order(recaptures[self.cells])
        nested = self._nested_fates(order)
        truth = realised_unmarked(per_fish(nested)[:, :, 0], design.released, self.parts)
        truth[(nested.particles[design.released > 0, :, 0] == 0).any(axis=0)] = np.nan  # some cohort is not sampled
        km2, held = (values[order].cumsum()[self.sizes - 1] for values in (self.km2, recaptures[self.cells]))
        return Candidates(self.cells[order], self.sizes, km2, 100 * ratio(held, recaptures.sum()), truth)

    def _growth_order(self, recaptures: NDArray[np.float64]) -> NDArray[np.intp]:
        fished = recaptures > 0
        distance = np.zeros(len(recaptures))
        if fished.any():
            distance[~fished] = KDTree(self.points[fished]).query(self.points[~fished])[0].round(9)
        return np.lexsort([distance, -recaptures])

    def _nested_fates(self, order: NDArray[np.intp]) -> Fates:
        ring = np.searchsorted(self.sizes, np.argsort(order), side="right")
        shape = len(self.sizes), len(self.sums[0])
        rings = sparse.csr_array((np.ones(len(self.patches)), (ring[self.patch_cell], self.patches)), shape)
        nested = (
            (rings @ sums.reshape(len(sums), -1)).cumsum(axis=0).reshape(-1, *sums.shape[1:]) for sums in self.sums
        )
        return Fates(*(sums.swapaxes(0, 1)[:, :, None] for sums in nested))


def _without_gaps(tallies: Tallies, sampled: NDArray[np.integer]) -> NDArray[np.intp]:
    """Sea cells between sampled ones lack a particle by chance. Left out, they would riddle an area with holes."""
    inside = np.zeros(tallies.cells.shape, bool)
    inside.flat[sampled] = True
    closed = ndimage.grey_closing(inside, size=GAP + 1, mode="nearest").ravel()
    return np.flatnonzero(inside.ravel() | (closed & (tallies.data["cell_sea"].values == 1)))


def errors_by_area(comparison: DesignComparison, areas: Candidates) -> dict[str, NDArray[np.float64]]:
    """Median absolute relative error of each candidate, by parameter. That of `ALL` is the worst."""
    errors = scores.median(np.abs(comparison.offered(relative_error(comparison.fits.estimate[0], areas.truth)))).T
    estimated = errors[np.isfinite(errors).any(axis=1)]
    worst = estimated.max(axis=0) if len(estimated) else errors[0]
    return {**dict(zip(comparison.parameters, errors, strict=True)), ALL: worst}


def area_error_table(comparison: DesignComparison, areas: Candidates, errors: dict[str, NDArray]) -> pd.DataFrame:
    names = {"design": comparison.design.name, "model": comparison.label}
    return long_form(
        {**names, "parameter": list(errors), "cells": areas.cells},
        area_km2=areas.km2,
        recapture_percent=areas.recapture_percent,
        median_absolute_error=np.array(list(errors.values())),
    )


def valid_areas(
    comparison: DesignComparison, areas: Candidates, errors: dict[str, NDArray], tolerated: float
) -> Iterator[ValidArea]:
    for parameter, error in errors.items():
        holding = np.flatnonzero(error <= tolerated)
        last = holding[-1] if holding.size else None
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
            "median_absolute_error": np.nan if last is None else float(error[last]),
            "lowest_error": float(np.fmin.reduce(error)),
        }
        yield ValidArea(row, cells)
