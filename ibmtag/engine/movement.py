"""One step's displacement: a random walk with its drift, plus fourth-order Runge-Kutta on the velocity."""

import numpy as np
from numpy import float32
from numpy.typing import NDArray

from ibmtag.common.grid import EARTH_RADIUS
from ibmtag.engine.block import ADDED_DIFFUSIVITY, DIFFUSIVITY_SCALE, SWIM_U, SWIM_V, VELOCITY_SCALE, Block, Record
from ibmtag.engine.compiling import compiled, inlined
from ibmtag.engine.domain import Geometry
from ibmtag.engine.elementary import clamp, cosine, sine
from ibmtag.engine.intrinsics import interpolate_scalar, interpolate_vector
from ibmtag.engine.lanes import Lanes, floor, larger, read, square_root, to_int, to_single, where, write
from ibmtag.engine.window import DIFFUSIVITY_X, DIFFUSIVITY_Y, VELOCITY

_RADIAN = np.pi / 180
_POLAR = 89.5 * _RADIAN  # beyond this latitude, cells are taken to narrow no further


@inlined
def _latitude(block: Block, grid: Geometry, y: Lanes) -> Lanes:
    return clamp(grid.south * _RADIAN + (to_single(read(block.row)) + y) * (grid.dlat * _RADIAN), -_POLAR, _POLAR)


@inlined
def _aim(block: Block, grid: Geometry, x: Lanes, y: Lanes) -> None:
    """Choose the point to sample next, in cells from the corner of the particle's. Nodes are the centres of cells."""
    across, up = floor(x + 0.5), floor(y + 0.5)
    column, row = to_single(read(block.column)) + across, to_single(read(block.row)) + up
    if grid.period:
        column = where(column < 0, column + grid.nx, where(column > grid.nx, column - grid.nx, column))
    write(block.node, 2 * (to_int(clamp(row, 0, grid.ny)) * (grid.nx + 2) + to_int(clamp(column, 0, grid.nx))))
    write(block.east, x + 0.5 - across)
    write(block.north, y + 0.5 - up)
    write(block.columns_per_metre, grid.columns_per_metre / cosine(_latitude(block, grid, y)))


@compiled
def aim_at_particles(block: Block, grid: Geometry) -> None:
    _aim(block, grid, read(block.x), read(block.y))


@inlined
def sample(block: Block, mix: Record) -> tuple[Lanes, Lanes, Lanes]:
    """A field at the chosen point, and its slopes per cell eastward and northward."""
    frames, weights = (mix.first, mix.second), (mix.first_weight, mix.second_weight)
    return interpolate_scalar(frames, weights, block.node, read(block.east), read(block.north))


@compiled
def diffuse(block: Block, grid: Geometry, middle: NDArray[np.void], seconds: float32, steered: bool) -> None:
    of_x, of_y = middle[DIFFUSIVITY_X], middle[DIFFUSIVITY_Y]
    along, slope_x, slope_y = sample(block, of_x)
    across = along
    if of_y.first != of_x.first or of_y.second != of_x.second:
        across, _, slope_y = sample(block, of_y)
    if steered:
        scale, added = read(block.controls[DIFFUSIVITY_SCALE]), read(block.controls[ADDED_DIFFUSIVITY])
        along, across, slope_x, slope_y = (
            along * scale + added,
            across * scale + added,
            slope_x * scale,
            slope_y * scale,
        )
    columns, rows = read(block.columns_per_metre), grid.rows_per_metre
    curvature = sine(_latitude(block, grid, read(block.y))) * columns * (1 / (grid.columns_per_metre * EARTH_RADIUS))
    drift_x, drift_y = slope_x * columns, slope_y * rows - across * curvature
    spread_x, spread_y = square_root(2 * seconds * larger(along, 0)), square_root(2 * seconds * larger(across, 0))
    write(block.dx, (drift_x * seconds + spread_x * read(block.normal_x)) * columns)
    write(block.dy, (drift_y * seconds + spread_y * read(block.normal_y)) * rows)


@compiled
def advect(block: Block, grid: Geometry, instants: NDArray[np.void], seconds: float32, steered: bool) -> None:
    """Each stage adds a share of its velocity, and aims the next along it. `instants` are start, middle and end."""
    sixth, third = seconds / float32(6), seconds / float32(3)
    for stage in range(4):
        mix = instants[(stage + 1) // 2, VELOCITY]
        frames, weights = (mix.first, mix.second), (mix.first_weight, mix.second_weight)
        u, v = interpolate_vector(frames, weights, block.node, read(block.east), read(block.north))
        if steered:
            scale = read(block.controls[VELOCITY_SCALE])
            u, v = u * scale + read(block.controls[SWIM_U]), v * scale + read(block.controls[SWIM_V])
        u, v = u * read(block.columns_per_metre), v * grid.rows_per_metre
        weight = third if 0 < stage < 3 else sixth
        write(block.dx, read(block.dx) + weight * u)
        write(block.dy, read(block.dy) + weight * v)
        if stage < 3:
            lead = seconds if stage == 2 else seconds / float32(2)
            _aim(block, grid, read(block.x) + lead * u, read(block.y) + lead * v)
