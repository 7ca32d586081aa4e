"""The loop over blocks and steps. A block runs through all the steps of a window while it is in the cache."""

import numpy as np
from numpy.typing import NDArray

from ibmtag.engine.basin import Coast, Geometry
from ibmtag.engine.block import FATES, SIZE, Block
from ibmtag.engine.compiling import compiled, entry_point
from ibmtag.engine.draws import Key, draw_normals
from ibmtag.engine.ledger import Pages, enter
from ibmtag.engine.mortality import suffer
from ibmtag.engine.movement import displace
from ibmtag.engine.shore import move

# All that a particle carries lies together, since the kernel fetches particles out of order.
STATE = np.dtype(
    [
        *((fate, np.float64) for fate in FATES),
        *(("column", np.int32), ("row", np.int32), ("x", np.float32), ("y", np.float32)),
        *(("id", np.uint32), ("reached_edge", np.bool_)),
    ],
    align=True,
)


@compiled
def _load(block: Block, state: NDArray[np.void], chosen: NDArray[np.intp]) -> None:
    """Spare lanes repeat the last particle, and are never stored."""
    for p in range(SIZE):
        fish = state[chosen[min(p, len(chosen) - 1)]]
        block.id[p], block.reached_edge[p] = fish.id, fish.reached_edge
        block.column[p], block.row[p], block.x[p], block.y[p] = fish.column, fish.row, fish.x, fish.y
        block.alive[p], block.caught[p], block.dead[p], block.left[p] = fish.alive, fish.caught, fish.dead, fish.left
        block.reported[p], block.recaptured[p] = fish.reported, fish.recaptured


@compiled
def _store(block: Block, state: NDArray[np.void], chosen: NDArray[np.intp]) -> None:
    for p in range(len(chosen)):
        fish = state[chosen[p]]
        fish.reached_edge = block.reached_edge[p] != 0
        fish.column, fish.row, fish.x, fish.y = block.column[p], block.row[p], block.x[p], block.y[p]
        fish.alive, fish.caught, fish.dead, fish.left = block.alive[p], block.caught[p], block.dead[p], block.left[p]
        fish.reported, fish.recaptured = block.reported[p], block.recaptured[p]


@entry_point
def run_window(
    scratch: NDArray[np.void],
    state: NDArray[np.void],
    order: NDArray[np.intp],
    key: Key,
    basin: tuple[Geometry, Coast],
    window: tuple[NDArray[np.void], ...],
    pages: Pages,
) -> None:
    block = scratch[0]
    grid, coast = basin
    steps, instants, layers, mixes = window
    for first in range(0, len(order), SIZE):
        chosen = order[first : first + SIZE]
        _load(block, state, chosen)
        for n in range(len(steps)):
            step = steps[n]
            suffer(block, layers, mixes[n], step)
            if pages.totals.size:
                enter(block, chosen, pages, step)
            draw_normals(block, key, np.uint32(step.number))
            displace(block, grid, instants[2 * n], instants[2 * n + 1], instants[2 * n + 2], np.float32(step.seconds))
            move(block, grid, coast)
        _store(block, state, chosen)
