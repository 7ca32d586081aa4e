"""Carry out a displacement, reflecting from coasts and closed edges like a billiard ball."""

import numpy as np
from numpy import float32, int32
from numpy.typing import NDArray

from ibmtag.engine.block import SIZE, Block
from ibmtag.engine.compiling import compiled, inlined
from ibmtag.engine.domain import Coast, Geometry
from ibmtag.engine.elementary import ONE, ZERO, clamp
from ibmtag.engine.movement import FARTHEST

# Fractions stay off the sides of a cell, so that a position in degrees never rounds into the land next door.
LOWEST, HIGHEST = float32(2.0**-24), float32(1 - 2.0**-24)


@compiled
def propose(block: Block, grid: Geometry) -> None:
    """Where each particle would end in open water."""
    for p in range(SIZE):
        moving = not (grid.open_edge & (block.reached_edge[p] != 0))
        block.dx[p] = clamp(block.dx[p], -FARTHEST, FARTHEST) if moving else ZERO
        block.dy[p] = clamp(block.dy[p], -FARTHEST, FARTHEST) if moving else ZERO
        x, y = block.x[p] + block.dx[p], block.y[p] + block.dy[p]
        across, up = np.floor(x), np.floor(y)
        block.to_x[p], block.to_y[p] = clamp(x - across, LOWEST, HIGHEST), clamp(y - up, LOWEST, HIGHEST)
        block.to_column[p], block.to_row[p] = block.column[p] + int32(across), block.row[p] + int32(up)
        block.reach[p] = max(abs(int32(across)), abs(int32(up)))
        block.cell[p] = (block.row[p] + 1) * (grid.nx + 2) + block.column[p] + 1


@inlined
def _walk(block: Block, p: int, grid: Geometry, clearance: NDArray[np.uint8]) -> None:
    """Cross the sides of cells one at a time, in order. A blocked side turns the particle back on that axis."""
    column, row = int(block.column[p]), int(block.row[p])
    columns_left, rows_left = abs(block.to_column[p] - column), abs(block.to_row[p] - row)
    dx, dy = block.dx[p], block.dy[p]
    heading_x, heading_y = (1 if dx > 0 else -1), (1 if dy > 0 else -1)
    # The times of the next crossings, multiplied by |dx dy| to save dividing.
    next_x = (ONE - block.x[p] if dx > 0 else block.x[p]) * abs(dy)
    next_y = (ONE - block.y[p] if dy > 0 else block.y[p]) * abs(dx)
    for _ in range(columns_left + rows_left):
        sideways = (columns_left > 0) & ((rows_left == 0) | (next_x < next_y))
        columns_left, rows_left = columns_left - sideways, rows_left - (not sideways)
        next_x, next_y = next_x + (abs(dy) if sideways else ZERO), next_y + (ZERO if sideways else abs(dx))
        to_column, to_row = column + (heading_x if sideways else 0), row + (0 if sideways else heading_y)
        to_column += int(grid.period if to_column < 0 else -grid.period if to_column == grid.nx else 0)
        if clearance[np.uintp((to_row + 1) * (grid.nx + 2) + to_column + 1)]:
            column, row = to_column, to_row
            continue
        if not (0 <= to_column < grid.nx and 0 <= to_row < grid.ny):
            block.reached_edge[p] = 1
            if grid.open_edge:
                block.left[p] += block.alive[p]
                block.alive[p] = 0
                break
        heading_x, heading_y = (-heading_x, heading_y) if sideways else (heading_x, -heading_y)
    block.to_column[p], block.to_row[p] = column, row
    if (heading_x > 0) != (dx > 0):
        block.to_x[p] = ONE - block.to_x[p]
    if (heading_y > 0) != (dy > 0):
        block.to_y[p] = ONE - block.to_y[p]


@inlined
def _box_is_blocked(block: Block, p: int, grid: Geometry, before: NDArray[int32]) -> bool:
    """Whether there is a blocked cell in the rectangle between a particle and its target."""
    column, to_column = block.column[p], clamp(block.to_column[p], int32(-1), grid.nx)
    row, to_row = block.row[p], clamp(block.to_row[p], int32(-1), grid.ny)
    west, east = np.uintp(min(column, to_column) + 1), np.uintp(max(column, to_column) + 2)
    south, north = np.uintp(min(row, to_row) + 1), np.uintp(max(row, to_row) + 2)
    return before[north, east] - before[north, west] != before[south, east] - before[south, west]


@compiled
def move(block: Block, grid: Geometry, coast: Coast) -> None:
    """Two quick tests spare most particles the walk. They fill a queue without branching, which would mispredict."""
    propose(block, grid)
    near = touching = np.uintp(0)
    for p in range(SIZE):
        block.queue[near] = p
        near += np.uintp(block.reach[p] >= coast.clearance[np.uint32(block.cell[p])])
    for turn in range(near):
        lane = np.uint32(block.queue[turn])
        block.walkers[touching] = lane
        touching += np.uintp(_box_is_blocked(block, lane, grid, coast.blocked_before))
    for turn in range(touching):
        _walk(block, np.uint32(block.walkers[turn]), grid, coast.clearance)
    for p in range(SIZE):
        block.column[p], block.row[p] = block.to_column[p], block.to_row[p]
        block.x[p], block.y[p] = block.to_x[p], block.to_y[p]
