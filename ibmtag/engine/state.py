"""Particles between calls of the kernel."""

import numpy as np
from numpy.typing import NDArray

from ibmtag.engine.block import FATES, SIZE, Block
from ibmtag.engine.coast import HIGHEST, LOWEST
from ibmtag.engine.compiling import compiled, entry_point

TILE = 16  # cells
_BUCKETS = 4096  # tiles of a large grid share them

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
def load(block: Block, state: NDArray[np.void], chosen: NDArray[np.intp]) -> None:
    """Spare lanes repeat the last particle, and are never stored."""
    for p in range(SIZE):
        fish = state[chosen[min(p, len(chosen) - 1)]]
        block.id[p], block.reached_edge[p], block.margin[p] = fish.id, fish.reached_edge, 0
        block.column[p], block.row[p], block.x[p], block.y[p] = fish.column, fish.row, fish.x, fish.y
        block.alive[p], block.caught[p], block.dead[p], block.left[p] = fish.alive, fish.caught, fish.dead, fish.left
        block.reported[p], block.recaptured[p] = fish.reported, fish.recaptured


@compiled
def store(block: Block, state: NDArray[np.void], chosen: NDArray[np.intp]) -> None:
    for p in range(len(chosen)):
        fish = state[chosen[p]]
        fish.reached_edge = block.reached_edge[p] != 0
        fish.column, fish.row, fish.x, fish.y = block.column[p], block.row[p], block.x[p], block.y[p]
        fish.alive, fish.caught, fish.dead, fish.left = block.alive[p], block.caught[p], block.dead[p], block.left[p]
        fish.reported, fish.recaptured = block.reported[p], block.recaptured[p]


@entry_point
def place(state: NDArray[np.void], x: NDArray, y: NDArray, ids: NDArray[np.uint32], land: NDArray[np.bool_]) -> bool:
    """Start live particles at positions in cells. Returns whether all are at sea."""
    ny, nx = land.shape
    for n in range(len(state)):
        if not (0 <= x[n] < nx and 0 <= y[n] < ny) or land[int(y[n]), int(x[n])]:
            return False
        fish = state[n]
        fish.id, fish.column, fish.row, fish.alive = ids[n], int(x[n]), int(y[n]), 1
        fish.x = min(max(np.float32(x[n] - fish.column), LOWEST), HIGHEST)
        fish.y = min(max(np.float32(y[n] - fish.row), LOWEST), HIGHEST)
    return True


@entry_point
def _sort(state: NDArray[np.void], across: int, tiles: NDArray, starts: NDArray, order: NDArray[np.intp]) -> None:
    for n in range(len(state)):
        tiles[n] = (state[n].row // TILE * across + state[n].column // TILE) % _BUCKETS
        starts[tiles[n] + 1] += 1
    for tile in range(_BUCKETS):
        starts[tile + 1] += starts[tile]
    for n in range(len(state)):
        order[starts[tiles[n]]] = n
        starts[tiles[n]] += 1


def order_by_tile(state: NDArray[np.void], nx: int) -> NDArray[np.intp]:
    """Neighbours read the same parts of the fields, so taking them together keeps those in the CPU's cache."""
    order = np.empty(len(state), np.intp)
    _sort(state, nx // TILE + 1, np.empty(len(state), np.int16), np.zeros(_BUCKETS + 1, np.intp), order)
    return order
