"""Finding a particle's cell on another lattice than the one it moves on."""

from typing import NamedTuple

from numpy import float64, int32

from ibmtag.common.grid import RegularGrid
from ibmtag.engine.block import SIZE, Block
from ibmtag.engine.compiling import compiled
from ibmtag.engine.elementary import clamp


class GridMapping(NamedTuple):
    """The map from cells of the movement grid to cells of another lattice."""

    scale_x: float
    shift_x: float
    scale_y: float
    shift_y: float
    period: float  # columns in 360 degrees
    nx: float
    ny: float


def map_onto(grid: RegularGrid, other: RegularGrid) -> GridMapping:
    return GridMapping(
        float(grid.dlon / other.dlon),
        float((grid.west - other.west) % 360 / other.dlon),
        float(grid.dlat / other.dlat),
        float((grid.south - other.south) / other.dlat),
        float(other.nx if other.wraps else 360 / other.dlon),
        float(other.nx),
        float(other.ny),
    )


@compiled
def find_cells(block: Block, onto: GridMapping) -> None:
    """Set each particle's flat index on the lattice, or the number of cells if it is outside."""
    nx, outside = int32(onto.nx), int32(onto.nx * onto.ny)
    for p in range(SIZE):
        x = (float64(block.column[p]) + block.x[p]) * onto.scale_x + onto.shift_x
        y = (float64(block.row[p]) + block.y[p]) * onto.scale_y + onto.shift_y
        x = x - onto.period if x >= onto.period else x
        inside = (x < onto.nx) & (y >= 0) & (y < onto.ny)
        cell = int32(clamp(y, 0.0, onto.ny)) * nx + int32(clamp(x, 0.0, onto.nx))
        block.cell[p] = int32(cell) if inside else outside
