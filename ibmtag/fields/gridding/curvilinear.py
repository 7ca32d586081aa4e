"""From a curvilinear grid to a regular one, with weights that are worked out once."""

import math

import numpy as np
from numpy.typing import NDArray

from ibmtag.common import limits
from ibmtag.common.errors import InputError
from ibmtag.common.grid import RegularGrid
from ibmtag.fields.gridding.extent import covering, one_cell, part_within
from ibmtag.fields.gridding.mesh import Mesh, Vectors, in_steps, length, to_degrees, to_vectors
from ibmtag.fields.reading.grid_settings import GridSettings

_REACH = 0.6  # of a cell, from an outer point: a little over half, so that the fold of a tripolar grid closes
_BLOCK = 200_000  # points at a time, to bound the memory


def lattice_for(mesh: Mesh, settings: GridSettings, where: str) -> RegularGrid:
    """By default the cells are squares at the median latitude, with the shorter side of the median cell."""
    lon, lat = to_degrees(mesh.points)
    used = mesh.sides > 0
    if not used.any():
        raise InputError(f"{where} has positions that do not form a grid. Check its longitudes and latitudes.")
    around = np.unique(lon[used])
    gaps = np.diff(around, append=around[0] + 360)
    west = float(around[(gaps.argmax() + 1) % len(around)])
    box = (west, west + 360 - float(gaps.max()), float(lat[used].min()), float(lat[used].max()))
    if settings.area:
        within = one_cell(settings.area).sample(np.ones((1, 1), bool), lon[used], lat[used], False)
        used[used] = within | ~within.any()
    side = math.degrees(np.median(mesh.sides[used]))
    width = side / math.cos(math.radians(min(np.median(np.abs(lat[used])), 85)))
    if gaps.max() < 2 * width:
        box = (-180, 180, *box[2:])
    whole = covering(box, *(settings.resolution or (float(f"{width:.2g}"), float(f"{side:.2g}"))))
    lattice = part_within(whole, one_cell(settings.area or (-180, 180, -90, 90)))
    if lattice is None:
        raise InputError(
            f"{where} covers {whole.bounds_text}, and has too few cells in the `area` and `resolution` of "
            "[fields.grid]. Change those."
        )
    remedy = "Set a coarser `resolution` or a smaller `area` under [fields.grid]."
    limits.require_within(lattice.nx * lattice.ny, limits.GRID_CELLS, f"{where}: cells after regridding", remedy)
    return lattice


class MeshMap:
    """Bilinear between the four points around each cell's centre, of those that have a value.

    A cell has a value only if the nearest point has, so the coast stays where it is and nothing on land is used.
    """

    def __init__(self, mesh: Mesh, lattice: RegularGrid) -> None:
        from scipy.spatial import KDTree

        self.shape = lattice.shape
        columns, wraps = _distinct_columns(mesh)
        known = mesh.sides > 0
        known[:, : columns.start] = known[:, columns.stop :] = False
        places = np.flatnonzero(known)
        tree = KDTree(mesh.points.reshape(3, -1).T[places], balanced_tree=False, compact_nodes=False)
        farthest = float((length(mesh.across) + length(mesh.along))[known].max())

        cells, corners, shares = [], [], []
        for first in range(0, lattice.nx * lattice.ny, _BLOCK):
            block = np.arange(first, min(first + _BLOCK, lattice.nx * lattice.ny))
            targets = to_vectors(lattice.lon[block % lattice.nx], lattice.lat[block // lattice.nx])
            distance, nearest = tree.query(targets.T, distance_upper_bound=farthest)
            near = np.isfinite(distance)
            inside, around, fractions = _around(mesh, known, columns, wraps, targets[:, near], places[nearest[near]])
            cells.append(block[near][inside].astype(np.int32))
            corners.append(around[:, inside].astype(np.int32))
            shares.append(fractions[:, inside].astype(np.float32))
        self.cells, self.corners, self.fractions = np.hstack(cells), np.hstack(corners), np.hstack(shares)

    @property
    def coverage(self) -> float:
        """The share of the cells that lie on the mesh."""
        return len(self.cells) / math.prod(self.shape)

    def apply(self, values: NDArray, cellwise: bool = False) -> NDArray:
        found = nearest = values.take(self.corners[0])
        if not cellwise:  # as differences from the nearest value, so that a uniform field stays exactly so
            x, y = self.fractions
            change, total = np.zeros_like(nearest), (1 - x) * (1 - y)
            for corner, weight in zip(self.corners[1:], (x * (1 - y), (1 - x) * y, x * y), strict=True):
                with np.errstate(invalid="ignore"):
                    difference = values.take(corner) - nearest
                wet = np.isfinite(difference)
                change += np.where(wet, difference, 0) * weight
                total += wet * weight
            found = nearest + change / np.maximum(total, np.float32(1e-6))
        regular = np.full(math.prod(self.shape), np.nan, np.float32)
        regular[self.cells] = found
        return regular.reshape(self.shape)


def _distinct_columns(mesh: Mesh) -> tuple[range, bool]:
    """The columns that are not copies from across a global grid's seam, and whether there is such a seam."""
    nx, step = mesh.shape[1], length(mesh.across[:, :, 0])

    def steps_apart(column: int) -> float:
        with np.errstate(divide="ignore", invalid="ignore"):
            apart = length(mesh.points[:, :, column] - mesh.points[:, :, 0]) / step
        return float(np.median(apart[np.isfinite(apart)])) if np.isfinite(apart).any() else math.inf

    if nx < 8:
        return range(nx), False
    if steps_apart(-2) < 0.25:
        return range(1, nx - 1), True
    return range(nx - (steps_apart(-1) < 0.25)), steps_apart(-1) < 1.5


def _around(
    mesh: Mesh, known: NDArray[np.bool_], columns: range, wraps: bool, targets: Vectors, nearest: NDArray[np.intp]
) -> tuple[NDArray[np.bool_], NDArray[np.intp], NDArray[np.float64]]:
    """Which targets lie on the mesh; their four points, the nearest first; and how far they are towards the others."""
    ny, nx = mesh.shape
    row, column = np.divmod(nearest, nx)
    points = mesh.points.reshape(3, -1)
    origin, across, along = points[:, nearest], mesh.across[:, row, column], mesh.along[:, row, column]
    offset = targets - origin
    east, north = (np.where(steps < 0, -1, 1) for steps in in_steps(offset, across, along))

    def neighbour(up: NDArray | int, over: NDArray | int) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
        j, i = row + up, column + over
        i = (i - columns.start) % len(columns) + columns.start if wraps else i
        exists = (j >= 0) & (j < ny) & (i >= 0) & (i < nx)
        exists &= known.take(np.where(exists, j * nx + i, nearest))
        return np.where(exists, j * nx + i, nearest), exists

    (beside, has_beside), (above, has_above) = neighbour(0, east), neighbour(north, 0)
    opposite, has_opposite = neighbour(north, east)
    across = np.where(has_beside, points[:, beside] - origin, east * across)
    along = np.where(has_above, points[:, above] - origin, north * along)
    twist = np.where(has_beside & has_above & has_opposite, points[:, opposite] - origin - across - along, 0)
    x, y = in_steps(offset, across, along)
    x, y = in_steps(offset - np.clip(x, 0, 1) * np.clip(y, 0, 1) * twist, across, along)

    inside = (np.abs(x) <= np.where(has_beside, 1, _REACH)) & (np.abs(y) <= np.where(has_above, 1, _REACH))
    inside &= length(offset) <= length(across) + length(along)
    fractions = np.clip([x * has_beside, y * has_above], 0, 1)
    return inside, np.stack([nearest, beside, above, opposite]), fractions
