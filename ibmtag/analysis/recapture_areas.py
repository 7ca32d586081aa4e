"""Where a design's tags come back, and the smallest sets of 1-degree cells that hold a share of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ibmtag.analysis.designs import Design
from ibmtag.analysis.populations import gather
from ibmtag.common.dates import MONTH
from ibmtag.common.errors import InputError
from ibmtag.common.scores import ratio
from ibmtag.simulation.tallies import Fates, Tallies
from ibmtag.study import Study

_ROUNDING = 1e-9  # percent: a cell is not added to an area that is short by rounding alone


class Areas(NamedTuple):
    """A design's recapture areas, by months and then by percent."""

    cells: NDArray[np.bool_]  # (cohort, area, fished cell)
    fates: Fates  # of the unmarked fish that start in them


def area_names(percents: Sequence[float], months: Sequence[int]) -> list[str]:
    return [f"area {percent:.12g}% at {month}" for month in months for percent in percents]


def returns_per_fish(study: Study, tallies: Tallies, particles: NDArray[np.float64]) -> NDArray[np.float64]:
    """Tags returned in the first m months at liberty, shaped (cohort, release, m, fished cell)."""
    monthly = tallies.data["recapture_map"].values
    months = study.analysis.recapture_areas.months
    if min(max(months), study.time.periods * study.time.period.seconds / MONTH - 1) > monthly.shape[2]:
        raise InputError(
            f"{study.source}: analysis.recapture_areas.months: the simulation mapped only {monthly.shape[2]} months "
            "at liberty. Ask for fewer, or run the study again."
        )
    sums = np.stack([monthly[:, :, :month].sum(axis=2, dtype=float) for month in months], axis=2)
    return np.nan_to_num(ratio(sums, particles[..., None, None]))


def percent_in_denser_cells(recaptures: NDArray[np.float64]) -> NDArray[np.float64]:
    """A cell belongs to the x% area when this is under x. NaN for cells with no recaptures; ties go by position."""
    order = np.argsort(-recaptures, axis=-1, kind="stable")
    ranked = np.take_along_axis(recaptures, order, axis=-1)
    before = 100 * ratio(np.cumsum(ranked, axis=-1) - ranked, ranked.sum(axis=-1, keepdims=True))
    percent = np.empty_like(before)
    np.put_along_axis(percent, order, before, axis=-1)
    return np.where(recaptures > 0, percent, np.nan)


def recapture_areas(tallies: Tallies, design: Design, returns: NDArray[np.float64], percents: Sequence[float]) -> Areas:
    denser = percent_in_denser_cells(design.weigh(returns))
    cohorts, months, fished = denser.shape
    cells = denser[:, :, None] < np.array(percents)[:, None] - _ROUNDING
    cells = cells.reshape(cohorts, months * len(percents), fished)
    chosen = sparse.csr_array(cells.reshape(cohorts * months * len(percents), fished))
    members = chosen @ _patches_by_cell(tallies)[tallies.data["map_cell"].values]
    return Areas(cells, gather(tallies, members.tocoo(), tallies.marked.particles.shape[2]))


def _patches_by_cell(tallies: Tallies) -> sparse.csr_array:
    cell = tallies.data["patch_cell"].values
    shape = tallies.data.sizes["cell"], cell.size
    return sparse.csr_array((np.ones(cell.size, bool), (cell, np.arange(cell.size))), shape=shape)


def cell_km2(tallies: Tallies) -> NDArray[np.float64]:
    """The sea in each cell. Tallies stored without its share count a cell with any sea whole."""
    cells, sea = tallies.cells, tallies.data.get("cell_sea_share", tallies.data["cell_sea"])
    return np.broadcast_to(cells.areas / 1e6, cells.shape).ravel() * sea.values
