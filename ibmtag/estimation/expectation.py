"""The recaptures that the simulator expects, and how much of each cell's loss is due to each cause of death."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ibmtag.common.grid import RegularGrid
from ibmtag.common.scores import sums_by
from ibmtag.engine.block import SIZE
from ibmtag.engine.compiling import entry_point
from ibmtag.engine.trace import Trace, TraceArrays
from ibmtag.estimation.cells import CountCells
from ibmtag.estimation.sample import Batch, Floats
from ibmtag.estimation.trials import TrialOcean
from ibmtag.simulation.running.sums import Partial, Sums, add

CELLS_PER_BATCH = 100_000  # rows times zones times fleets, which are searched after each period
_LANES = 64
assert _LANES == SIZE, "the compiled loop is cached by this file's text, which must change with the block's size"


@entry_point
def _add_recaptures(
    cells: NDArray[np.int32],
    values: NDArray[np.float32],
    chosen: NDArray[np.intp],
    returned: Floats,
    cause_of: NDArray[np.intp],
    reporting: Floats,
    slots: NDArray[np.intp],
    weights: Floats,
    met: NDArray[np.float32],
    lanes: NDArray[np.float32],
    sums: Floats,
) -> None:
    """`met` is each particle's cumulative hazard by cause. `sums` gains recaptures, and recaptures times `met`."""
    _, zones, fleets, _ = sums.shape
    for block in range(len(cells)):
        first = block * _LANES
        count = min(_LANES, len(chosen) - first)
        for cause in range(fleets + 1):
            for p in range(count):
                lanes[cause, p] = met[chosen[first + p], cause]
        for step in range(len(returned)):
            for middle in (True, False):  # a fish is caught, on average, in the middle of the step
                for layer in range(len(cause_of)):
                    cause = cause_of[layer]
                    for p in range(_LANES):
                        lanes[cause, p] += np.float32(0.5) * values[block, step, 1 + layer, p]
                for layer in range(len(cause_of) if middle else 0):
                    fleet, share = cause_of[layer], returned[step] * reporting[layer]
                    for p in range(count if share > 0 else 0):
                        chance = values[block, step, 0, p] * values[block, step, 1 + layer, p]
                        zone = cells[block, step, p]
                        if chance > 0 and zone < zones:
                            fish = chosen[first + p]
                            tags, slot = weights[fish] * share * chance, slots[fish]
                            sums[slot, zone, fleet, 0] += tags
                            for cause in range(fleets + 1):
                                sums[slot, zone, fleet, 1 + cause] += tags * lanes[cause, p]
        for cause in range(fleets + 1):
            for p in range(count):
                met[chosen[first + p], cause] = lanes[cause, p]


def recaptures_by_period(
    ocean: TrialOcean, batch: Batch, zones: RegularGrid
) -> Iterator[tuple[int, tuple[NDArray[np.intp], ...], Floats, Floats]]:
    """For each period: the rows, zones and fleets with recaptures, their sums, and the tags alive at and off the edge.

    The sums are shaped (cell, half, channel). Channel 0 is the recaptures. Then come minus their derivatives by the
    logarithm of each fleet's F, and of M, through the deaths that came before.
    """
    hazards = ocean.frames.hazards
    is_fleet = np.array([hazard.kind == "fishing" for hazard in hazards])
    fleets = int(is_fleet.sum())
    cause_of = np.where(is_fleet, np.cumsum(is_fleet) - 1, fleets)
    reporting = is_fleet * np.array([hazard.reporting for hazard in hazards]) * ocean.study.tags.returned
    rows, row = np.unique(batch.particles["row"], return_inverse=True)
    slots = 2 * row + batch.particles["half"]
    sums = np.zeros((2 * len(rows), zones.nx * zones.ny, fleets, fleets + 2))
    by_half = sums.reshape(len(rows), 2, *sums.shape[1:])
    met, lanes = np.zeros((len(slots), fleets + 1), np.float32), np.zeros((fleets + 1, SIZE), np.float32)
    weight = np.zeros(len(slots))
    following = [np.arange(0)]

    def read(steps: NDArray[np.void], part: NDArray[np.intp], traced: TraceArrays) -> None:
        returned = steps["fouling"] * steps["tagged"]
        chosen = following[0][part]
        _add_recaptures(
            traced.cells, traced.values, chosen, returned, cause_of, reporting, slots, weight, met, lanes, sums
        )

    for period, particles, chosen, weights in ocean.follow(batch, marked=True):
        following[0], weight[chosen] = chosen, weights
        particles.advance(ocean.edges[period + 1], trace=Trace(zones, read))
        row, zone, fleet = np.nonzero(by_half[:, 0, ..., 0] + by_half[:, 1, ..., 0])
        alive = sums_by(particles.reached_edge, weights * particles.alive, 2)
        yield period, (rows[row], zone, fleet), by_half[row, :, zone, fleet], alive
        by_half[row, :, zone, fleet] = 0


def expected_counts(cells: CountCells, ocean: TrialOcean, batch: Batch) -> Partial:
    found = [
        Sums(cells.keys(row, period, zone, fleet), sums)
        for period, (row, zone, fleet), sums, _ in recaptures_by_period(ocean, batch, cells.zones)
    ]
    return {"recaptures": add(found)} if found else {}
