"""Carry out a displacement, reflecting from coasts and closed edges like a billiard ball."""

from numpy import float32

from ibmtag.engine.block import SIZE, Block
from ibmtag.engine.compiling import compiled, inlined
from ibmtag.engine.domain import REACH, ROW_BITS, Coast, Geometry
from ibmtag.engine.elementary import clamp
from ibmtag.engine.intrinsics import gather_bytes, gather_ints
from ibmtag.engine.lanes import (
    GROUP,
    Group,
    Lanes,
    any_of,
    bit_set,
    count_bits,
    floor,
    larger,
    magnitude,
    read,
    rotate_left,
    to_int,
    where,
    write,
)

FARTHEST = 4096.0  # cells in one step; bounds the work and the integers, whatever the fields hold
FEW = 6  # walkers in a block; up to so many, it is quicker to take them one at a time
# Fractions stay off the sides of a cell, so that a position in degrees never rounds into the land next door.
LOWEST, HIGHEST = float32(2.0**-24), float32(1 - 2.0**-24)


@inlined
def _wrap(column: Lanes, grid: Geometry) -> Lanes:
    while grid.period and any_of((column < 0) | (column >= grid.nx)):
        column = where(column < 0, column + grid.nx, where(column >= grid.nx, column - grid.nx, column))
    return column


@compiled
def _walk(block: Block, grid: Geometry, coast: Coast, lane: int | Group) -> None:
    """Cross the sides of cells one at a time, in order. A blocked side turns the particle back on that axis.

    It moves those particles in `lane` that have sides to cross.
    """
    column, row, dx, dy = read(block.column, lane), read(block.row, lane), read(block.dx, lane), read(block.dy, lane)
    columns_left, rows_left = read(block.columns_left, lane), read(block.rows_left, lane)
    one = column * 0 + 1
    heading_x, heading_y, at_edge = where(dx > 0, one, -1), where(dy > 0, one, -1), read(block.reached_edge, lane)
    west, east = (-REACH, grid.nx + REACH) if grid.period else (0, grid.nx + 0)
    # The times of the next crossings, multiplied by |dx dy| to save dividing.
    next_x = where(dx > 0, 1 - read(block.x, lane), read(block.x, lane)) * magnitude(dy)
    next_y = where(dy > 0, 1 - read(block.y, lane), read(block.y, lane)) * magnitude(dx)
    while any_of((columns_left | rows_left) > 0):
        write(block.cell, row * grid.nx + column, lane)
        nearby = rotate_left(gather_ints(coast.nearby.ctypes.data, block.cell, lane), -column - ROW_BITS * row)
        for _ in range(REACH):
            sideways = (columns_left > 0) & ((rows_left == 0) | (next_x < next_y))
            upward = (rows_left > 0) & ~sideways
            columns_left = where(sideways, columns_left - 1, columns_left)
            rows_left = where(upward, rows_left - 1, rows_left)
            next_x = where(sideways, next_x + magnitude(dy), next_x)
            next_y = where(upward, next_y + magnitude(dx), next_y)
            to_column, to_row = where(sideways, column + heading_x, column), where(upward, row + heading_y, row)
            blocked = rotate_left(nearby, to_column + ROW_BITS * to_row) < 0
            column, row = where(blocked, column, to_column), where(blocked, row, to_row)
            heading_x = where(blocked & sideways, -heading_x, heading_x)
            heading_y = where(blocked & upward, -heading_y, heading_y)
            at_edge = where((to_column >= west) & (to_column < east) & (to_row >= 0) & (to_row < grid.ny), at_edge, 1)
        column = _wrap(column, grid)
    write(block.column, column, lane)
    write(block.row, row, lane)
    write(block.reached_edge, at_edge, lane)
    if grid.open_edge:
        write(
            block.left,
            where(at_edge > 0, read(block.left, lane) + read(block.alive, lane), read(block.left, lane)),
            lane,
        )
        write(block.alive, where(at_edge > 0, 0, read(block.alive, lane)), lane)
    x, y = read(block.to_x, lane), read(block.to_y, lane)
    write(block.to_x, where((heading_x > 0) ^ (dx > 0), 1 - x, x), lane)
    write(block.to_y, where((heading_y > 0) ^ (dy > 0), 1 - y, y), lane)


@compiled
def move(block: Block, grid: Geometry, coast: Coast) -> None:
    """The distance to the coast spares most particles the walk, and the last one spares many blocks its look-up."""
    dx, dy = clamp(read(block.dx), -FARTHEST, FARTHEST), clamp(read(block.dy), -FARTHEST, FARTHEST)
    if grid.open_edge:
        gone = read(block.reached_edge) > 0
        dx, dy = where(gone, 0, dx), where(gone, 0, dy)
    x, y = read(block.x) + dx, read(block.y) + dy
    across, up = floor(x), floor(y)
    write(block.to_x, clamp(x - across, LOWEST, HIGHEST))
    write(block.to_y, clamp(y - up, LOWEST, HIGHEST))
    reach = to_int(larger(magnitude(across), magnitude(up)))
    if any_of(reach >= read(block.margin)):
        write(block.cell, read(block.row) * grid.nx + read(block.column))
        write(block.margin, gather_bytes(coast.clearance.ctypes.data, block.cell) & 255)
    near = reach >= read(block.margin)
    write(block.margin, read(block.margin) - reach)
    write(block.column, read(block.column) + to_int(where(near, 0, across)))
    write(block.row, read(block.row) + to_int(where(near, 0, up)))
    walkers = bit_set(near)
    if walkers:
        write(block.dx, dx)
        write(block.dy, dy)
        write(block.columns_left, to_int(where(near, magnitude(across), 0)))
        write(block.rows_left, to_int(where(near, magnitude(up), 0)))
        if count_bits(walkers) > FEW:
            for first in range(0, SIZE, GROUP):
                _walk(block, grid, coast, Group(first))
        else:
            for _ in range(count_bits(walkers)):
                _walk(block, grid, coast, count_bits(~walkers & (walkers - 1)))
                walkers &= walkers - 1
    write(block.x, read(block.to_x))
    write(block.y, read(block.to_y))
