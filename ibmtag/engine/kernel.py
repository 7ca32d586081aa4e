"""The loop over blocks and steps. A block runs through all the steps of a window while it is in the cache."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibmtag.engine.basin import Coast, Geometry
from ibmtag.engine.block import SIZE, Block
from ibmtag.engine.compiling import compiled, entry_point
from ibmtag.engine.draws import Key, draw_normals
from ibmtag.engine.ledger import Pages, enter
from ibmtag.engine.mortality import suffer
from ibmtag.engine.movement import displace
from ibmtag.engine.shore import move


class State(NamedTuple):
    """One value per particle along the last axis of each array."""

    ids: NDArray[np.uint32]
    cells: NDArray[np.int32]  # column, row
    fractions: NDArray[np.float32]  # x, y
    fates: NDArray[np.float64]  # in the order of block.FATES
    reached_edge: NDArray[np.bool_]


@compiled
def _load(block: Block, state: State, chosen: NDArray[np.intp]) -> None:
    """Spare lanes repeat the last particle, and are never stored."""
    ids, cells, fractions, fates, reached_edge = state
    for p in range(SIZE):
        n = np.uintp(chosen[min(p, len(chosen) - 1)])
        block.id[p], block.reached_edge[p] = ids[n], reached_edge[n]
        block.column[p], block.row[p] = cells[0, n], cells[1, n]
        block.x[p], block.y[p] = fractions[0, n], fractions[1, n]
        block.alive[p], block.caught[p], block.dead[p] = fates[0, n], fates[1, n], fates[2, n]
        block.left[p], block.reported[p], block.recaptured[p] = fates[3, n], fates[4, n], fates[5, n]


@compiled
def _store(block: Block, state: State, chosen: NDArray[np.intp]) -> None:
    _, cells, fractions, fates, reached_edge = state
    for p in range(len(chosen)):
        n = np.uintp(chosen[p])
        reached_edge[n] = block.reached_edge[p] != 0
        cells[0, n], cells[1, n] = block.column[p], block.row[p]
        fractions[0, n], fractions[1, n] = block.x[p], block.y[p]
        fates[0, n], fates[1, n], fates[2, n] = block.alive[p], block.caught[p], block.dead[p]
        fates[3, n], fates[4, n], fates[5, n] = block.left[p], block.reported[p], block.recaptured[p]


@entry_point
def run_window(
    scratch: NDArray[np.void],
    state: State,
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
