"""Finding a particle's cell on another lattice than the one it moves on."""

from typing import NamedTuple

from numpy import int32

from ibmtag.common.grid import RegularGrid
from ibmtag.engine.block import Block
from ibmtag.engine.compiling import compiled
from ibmtag.engine.domain import Geometry
from ibmtag.engine.elementary import clamp
from ibmtag.engine.lanes import read, smaller, to_double, to_int, where, write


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
def find_cells(block: Block, grid: Geometry, onto: GridMapping) -> None:
    """Set each particle's flat index on the lattice, or the number of cells if it is outside."""
    column, row, nx = read(block.column), read(block.row), int32(onto.nx)
    if onto[:4] == (1, 0, 1, 0) and onto.nx == grid.nx and onto.ny == grid.ny:
        write(block.cell, row * nx + column)
        return
    x = (to_double(column) + to_double(read(block.x))) * onto.scale_x + onto.shift_x
    y = (to_double(row) + to_double(read(block.y))) * onto.scale_y + onto.shift_y
    x = where(x >= onto.period, x - onto.period, x)
    column, row = to_int(smaller(x, onto.nx)), to_int(clamp(y + 1, 0.0, onto.ny + 1)) - 1
    inside = (column < nx) & (row >= 0) & (row < int32(onto.ny))
    write(block.cell, where(inside, row * nx + column, int32(onto.nx * onto.ny)))


@compiled
def find_degrees(block: Block, grid: Geometry) -> None:
    write(block.lon, grid.west + grid.dlon * (to_double(read(block.column)) + to_double(read(block.x))))
    write(block.lat, grid.south + grid.dlat * (to_double(read(block.row)) + to_double(read(block.y))))
