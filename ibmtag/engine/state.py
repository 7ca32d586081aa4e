"""Particles between calls of the kernel."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ibmtag.engine.block import FATES, SIZE, Block
from ibmtag.engine.coast import HIGHEST, LOWEST
from ibmtag.engine.compiling import compiled, entry_point, inlined
from ibmtag.engine.intrinsics import prefetch

TILE = 8  # cells
STRIP = 6  # tiles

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


@inlined
def fetch_early(state: NDArray[np.void], chosen: NDArray[np.intp]) -> None:
    for index in chosen:
        start = state.ctypes.data + np.uintp(state.itemsize * index)
        prefetch(start)
        prefetch(start + np.uintp(state.itemsize - 1))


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
def _sort(state: NDArray[np.void], ranks: NDArray[np.int32], tiles: NDArray, starts: NDArray, order: NDArray) -> None:
    for n in range(len(state)):
        tiles[n] = ranks[np.uint32(state[n].row) // TILE, np.uint32(state[n].column) // TILE]
        starts[tiles[n] + 1] += 1
    for tile in range(ranks.size):
        starts[tile + 1] += starts[tile]
    for n in range(len(state)):
        order[starts[tiles[n]]] = n
        starts[tiles[n]] += 1


@lru_cache(maxsize=4)
def _rank_tiles(ny: int, nx: int) -> NDArray[np.int32]:
    """Back and forth along strips, and up and down within each, so that each tile is near the last few."""
    row, column = np.indices((-(-ny // TILE), -(-nx // TILE)))
    strip = row // STRIP
    order = np.lexsort(
        [np.where(column % 2, -row, row).ravel(), np.where(strip % 2, -column, column).ravel(), strip.ravel()]
    )
    return np.argsort(order).astype(np.int32).reshape(row.shape)


def order_by_tile(state: NDArray[np.void], shape: tuple[int, int]) -> NDArray[np.intp]:
    """Neighbours read the same parts of the fields, so taking them together keeps those in the CPU's cache."""
    ranks, order = _rank_tiles(*shape), np.empty(len(state), np.intp)
    _sort(state, ranks, np.empty(len(state), np.int32), np.zeros(ranks.size + 1, np.intp), order)
    return order
