"""One step's displacement: a random walk with its drift, plus fourth-order Runge-Kutta on the velocity."""

import numpy as np
from numpy import float32, int32, uintp

from ibmtag.common.grid import EARTH_RADIUS
from ibmtag.engine.block import SIZE, Block, Record
from ibmtag.engine.compiling import compiled, inlined
from ibmtag.engine.domain import Geometry
from ibmtag.engine.elementary import HALF, ONE, TWO, ZERO, clamp, cosine, sine
from ibmtag.engine.intrinsics import LANES, gather_pairs

FARTHEST = float32(4096)  # cells in one step; bounds the work and the integers, whatever the fields hold
_POLAR = float32(np.radians(89.5))  # beyond this latitude, cells are taken to narrow no further
_CURVATURE = float32(1 / EARTH_RADIUS)


@inlined
def _latitude(grid: Geometry, row: int32, y: float32) -> float32:
    return clamp(grid.south + (float32(row) + y) * grid.dlat, -_POLAR, _POLAR)


@inlined
def _aim(block: Block, p: int, grid: Geometry, dx: float32, dy: float32) -> None:
    """Choose the point to sample next, `dx` and `dy` cells from the particle. Nodes are the centres of cells."""
    x = block.x[p] + clamp(dx, -FARTHEST, FARTHEST)
    y = block.y[p] + clamp(dy, -FARTHEST, FARTHEST)
    across, up = np.floor(x + HALF), np.floor(y + HALF)
    column = int32(block.column[p] + int32(across))
    column = int32(column + grid.period) if column < 0 else column
    column = int32(column - grid.period) if column > grid.nx else column
    row = clamp(int32(block.row[p] + int32(up)), int32(0), grid.ny)
    block.node[p] = row * (grid.nx + 2) + clamp(column, int32(0), grid.nx)
    block.east[p] = x + HALF - across
    block.north[p] = y + HALF - up
    block.secant[p] = ONE / cosine(_latitude(grid, block.row[p], y))


@compiled
def fetch_corners(block: Block, grid: Geometry, instant: Record, diffusivity: bool) -> None:
    row_bytes = 8 * (grid.nx + 2)
    table = row_bytes * (grid.ny + 2) if diffusivity else 0
    first, second = instant.first + table, instant.second + table
    first_weight, second_weight = instant.first_weight, instant.second_weight
    for side in range(2):
        for p in range(0, SIZE, LANES):
            gather_pairs(
                block.corners.ctypes.data + uintp(4 * (4 * SIZE * side + p)),
                block.node.ctypes.data + uintp(4 * p),
                uintp(first + side * row_bytes),
                uintp(second + side * row_bytes),
                first_weight,
                second_weight,
            )


@inlined
def _bilinear(block: Block, p: int, channel: int) -> tuple[float32, float32, float32]:
    """The value at the chosen point, and its slopes per cell eastward and northward."""
    south_west, north_west = block.corners[channel, p], block.corners[channel + 4, p]
    south_slope, north_slope = block.corners[channel + 2, p] - south_west, block.corners[channel + 6, p] - north_west
    south, north = south_west + block.east[p] * south_slope, north_west + block.east[p] * north_slope
    rise = north - south
    return south + block.north[p] * rise, south_slope + block.north[p] * (north_slope - south_slope), rise


@compiled
def aim_at_particles(block: Block, grid: Geometry) -> None:
    for p in range(SIZE):
        _aim(block, p, grid, ZERO, ZERO)


@compiled
def diffuse(block: Block, grid: Geometry, seconds: float32) -> None:
    for p in range(SIZE):
        along, slope_x, _ = _bilinear(block, p, 0)
        across, _, slope_y = _bilinear(block, p, 1)
        columns, rows = grid.columns_per_metre * block.secant[p], grid.rows_per_metre
        tangent = sine(_latitude(grid, block.row[p], block.y[p])) * block.secant[p]
        drift_x, drift_y = slope_x * columns, slope_y * rows - across * tangent * _CURVATURE
        spread_x = np.sqrt(TWO * seconds * (along if along > ZERO else ZERO))
        spread_y = np.sqrt(TWO * seconds * (across if across > ZERO else ZERO))
        block.dx[p] = (drift_x * seconds + spread_x * block.normal_x[p]) * columns
        block.dy[p] = (drift_y * seconds + spread_y * block.normal_y[p]) * rows


@compiled
def advect(block: Block, grid: Geometry, weight: float32, lead: float32) -> None:
    """One Runge-Kutta stage: add `weight` seconds of this velocity, and aim `lead` seconds along it."""
    for p in range(SIZE):
        u = _bilinear(block, p, 0)[0] * (grid.columns_per_metre * block.secant[p])
        v = _bilinear(block, p, 1)[0] * grid.rows_per_metre
        block.dx[p] += weight * u
        block.dy[p] += weight * v
        _aim(block, p, grid, lead * u, lead * v)


@inlined
def displace(block: Block, grid: Geometry, start: Record, middle: Record, end: Record, seconds: float32) -> None:
    sixth, third = seconds / float32(6), seconds / float32(3)
    aim_at_particles(block, grid)
    fetch_corners(block, grid, middle, np.bool_(True))
    diffuse(block, grid, seconds)
    stages = (
        (start, sixth, HALF * seconds),
        (middle, third, HALF * seconds),
        (middle, third, seconds),
        (end, sixth, ZERO),
    )
    for instant, weight, lead in stages:
        fetch_corners(block, grid, instant, np.bool_(False))
        advect(block, grid, weight, lead)
