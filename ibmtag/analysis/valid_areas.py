"""The largest area for whose fish a design's estimates hold.

Candidates are nested. They grow through the cells with most recaptures, and then outward through the rest of the sea.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree

from ibmtag.analysis import scores
from ibmtag.analysis.comparison import Comparison
from ibmtag.analysis.designs import Design
from ibmtag.analysis.long_form import long_form
from ibmtag.analysis.populations import gather, per_fish, ratio
from ibmtag.analysis.realised import realised_unmarked, relative_error
from ibmtag.analysis.recapture_areas import cell_km2
from ibmtag.lattice import Lattice
from ibmtag.simulation.tallies import Fates, Tallies

ALL = "all"  # every parameter of the model at once
GROWTH = 1.08  # from one candidate to the next, and at least one cell


class Candidates(NamedTuple):
    order: NDArray[np.intp]  # cells with fish; a candidate is the first so many
    cells: NDArray[np.intp]  # (candidate,), like the next two
    km2: NDArray[np.float64]
    recapture_percent: NDArray[np.float64]
    truth: NDArray[np.float64]  # (candidate, parameter, period)


class ValidArea(NamedTuple):
    row: dict[str, Any]
    cells: NDArray[np.intp]


def candidates(tallies: Tallies, design: Design, recaptures: NDArray[np.float64]) -> Candidates:
    """`recaptures` is the design's map, by cell."""
    patch_cell = tallies.data["patch_cell"].values
    peopled = tallies.unmarked.particles.any(axis=(0, 2))
    order = _growth_order(tallies, np.unique(patch_cell[peopled]), recaptures)
    sizes = np.unique(np.minimum(GROWTH ** np.arange(np.log(len(order)) / np.log(GROWTH) + 2), len(order)).astype(int))
    ring = np.zeros(len(recaptures), np.intp)
    ring[order] = np.searchsorted(sizes, np.arange(len(order)), side="right")
    cohort, patch = np.nonzero(tallies.unmarked.particles.any(axis=2))
    shape = len(design.released) * len(sizes), len(patch_cell)
    members = sparse.coo_array((np.ones(len(patch)), (cohort * len(sizes) + ring[patch_cell[patch]], patch)), shape)
    nested = Fates(*(rings.cumsum(axis=1) for rings in gather(tallies, members)))
    truth = realised_unmarked(per_fish(nested)[:, :, 0], design.released, tallies.parts)
    truth[(nested.particles[design.released > 0, :, 0] == 0).any(axis=0)] = np.nan  # some cohort is not sampled
    km2, held = (values[order].cumsum()[sizes - 1] for values in (cell_km2(tallies), recaptures))
    return Candidates(order, sizes, km2, 100 * ratio(held, recaptures.sum()), truth)


def _growth_order(tallies: Tallies, cells: NDArray[np.intp], recaptures: NDArray[np.float64]) -> NDArray[np.intp]:
    lon, lat = (np.radians(tallies.data[name].values[cells]) for name in ("cell_lon", "cell_lat"))
    points = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    fished = recaptures[cells] > 0
    distance = np.zeros(len(cells))
    if fished.any():
        distance[~fished] = KDTree(points[fished]).query(points[~fished])[0].round(9)
    return cells[np.lexsort([distance, -recaptures[cells]])]


def errors_by_area(comparison: Comparison, areas: Candidates) -> dict[str, NDArray[np.float64]]:
    """Median absolute relative error of each candidate, by parameter. That of `ALL` is the worst."""
    errors = scores.median(np.abs(comparison.offered(relative_error(comparison.fits.estimate[0], areas.truth)))).T
    estimated = errors[np.isfinite(errors).any(axis=1)]
    worst = estimated.max(axis=0) if len(estimated) else errors[0]
    return {**dict(zip(comparison.parameters, errors, strict=True)), ALL: worst}


def area_error_table(comparison: Comparison, areas: Candidates, errors: dict[str, NDArray]) -> pd.DataFrame:
    names = {"design": comparison.design.name, "model": comparison.model.label}
    return long_form(
        {**names, "parameter": list(errors), "cells": areas.cells},
        area_km2=areas.km2,
        recapture_percent=areas.recapture_percent,
        median_absolute_error=np.array(list(errors.values())),
    )


def valid_areas(
    comparison: Comparison, areas: Candidates, errors: dict[str, NDArray], tolerated: float
) -> Iterator[ValidArea]:
    for parameter, error in errors.items():
        holding = np.flatnonzero(error <= tolerated)
        last = holding[-1] if holding.size else None
        cells = areas.order[: 0 if last is None else areas.cells[last]]
        row = {
            "design": comparison.design.name,
            "model": comparison.model.label,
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


def outline(lattice: Lattice, cells: NDArray[np.intp]) -> shapely.Geometry:
    """The union of cells, built from their runs along each row."""
    inside = np.zeros(lattice.shape, np.int8)
    inside.flat[cells] = 1
    steps = np.diff(inside, axis=1, prepend=0, append=0)
    (row, first), (_, after) = np.nonzero(steps > 0), np.nonzero(steps < 0)
    runs = shapely.box(*lattice.to_degrees(first, row), *lattice.to_degrees(after, row + 1))
    return shapely.union_all(runs)
