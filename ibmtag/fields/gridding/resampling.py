"""Moving values between rectilinear grids, one axis at a time, and continuing the sea over land and gaps."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ibmtag.common.grid import RegularGrid

Frame = NDArray[np.float32]


class AxisMap:
    """Reads an axis at fractional `places` in `order`, the indices that sort it."""

    def __init__(self, places: NDArray[np.float64], order: NDArray[np.intp], wraps: bool = False) -> None:
        places = np.where(np.abs(places - np.rint(places)) < 1e-3, np.rint(places), places)
        if not wraps:
            places = np.clip(places, 0, len(order) - 1)
        below = np.floor(places).astype(np.intp)
        self.weight = (places - below).astype(np.float32)
        self.below, self.above = order[below % len(order)], order[(below + (self.weight > 0)) % len(order)]
        self.nearest = np.where(self.weight < 0.5, self.below, self.above)
        self.interpolates = bool(self.weight.any()) and len(order) > 1
        self._in_order = not self.interpolates and np.array_equal(self.nearest, np.arange(len(places)))

    def apply(self, values: NDArray, axis: int, cellwise: bool) -> NDArray:
        """A place is missing only if the nearest value is."""
        if self._in_order and values.shape[axis] == len(self.nearest):
            return values
        if cellwise or not self.interpolates:
            return values.take(self.nearest, axis)
        below = values.take(self.below, axis)
        blended = below + (values.take(self.above, axis) - below) * np.expand_dims(self.weight, 1 - axis)
        gaps = np.isnan(blended)
        return np.where(gaps, values.take(self.nearest, axis), blended) if gaps.any() else blended


class GridMap(NamedTuple):
    x: AxisMap
    y: AxisMap

    @property
    def interpolates(self) -> bool:
        return self.x.interpolates or self.y.interpolates

    def apply(self, values: NDArray, cellwise: bool = False) -> NDArray:
        """Bilinear values, or those of the nearest cell."""
        return self.y.apply(self.x.apply(values, 1, cellwise), 0, cellwise)


def between(source: RegularGrid, target: RegularGrid) -> GridMap:
    """Beyond the source's outermost centres, values stay as they are there."""
    middle = (source.west + source.east) / 2
    x = ((target.lon - middle + 180) % 360 - 180 + middle - source.west) / source.dlon - 0.5
    y = (target.lat - source.south) / source.dlat - 0.5
    return GridMap(AxisMap(x, np.arange(source.nx), source.wraps), AxisMap(y, np.arange(source.ny)))


def area_means(values: Frame, source: RegularGrid, target: RegularGrid) -> NDArray[np.float64]:
    """The mean over each target cell of values that are constant in each source cell, and zero beyond them."""
    if source == target:
        return values.astype(float)
    from scipy import sparse

    def shares(starts: list[float], step: float, count: int, centres: NDArray, size: float) -> sparse.csr_array:
        lows = ((centres - size / 2)[:, None, None] - np.array(starts)[:, None]) / step
        cells = np.floor(lows).astype(int) + np.arange(int(size / step) + 2)
        overlap = np.minimum(cells + 1, lows + size / step) - np.maximum(cells, lows)
        kept = (overlap > 1e-6) & (cells >= 0) & (cells < count)
        return sparse.csr_array(
            (overlap[kept] * step / size, (np.nonzero(kept)[0], cells[kept])), (len(centres), count)
        )

    across = shares(
        [source.west + 360 * turn for turn in range(-2, 3)], source.dlon, source.nx, target.lon, target.dlon
    )
    down = shares([source.south], source.dlat, source.ny, target.lat, target.dlat)
    return (across @ (down @ values.astype(float)).T).T


_AROUND = np.array([(row, column) for row in (-1, 0, 1) for column in (-1, 0, 1) if row or column])


class _TablePlan(NamedTuple):
    """Flat indices. A shore cell takes the mean of the sea around it, and any other gap the nearest value."""

    shore: NDArray[np.intp]
    neighbours: NDArray[np.intp]
    weights: NDArray[np.float32]
    inland: NDArray[np.intp]
    nearest: NDArray[np.intp]


def fill(values: Frame, gaps: NDArray[np.bool_], wraps: bool) -> Frame:
    """May change `values` in place. Some cell must not be a gap."""
    if not gaps.any():
        return values
    plan = _plan(np.packbits(gaps).tobytes(), gaps.shape, wraps)
    flat = values.reshape(-1)
    flat[plan.shore] = (flat[plan.neighbours] * plan.weights).sum(axis=0)
    flat[plan.inland] = flat[plan.nearest]
    return flat.reshape(values.shape)


@lru_cache(maxsize=6)
def _plan(packed: bytes, shape: tuple[int, int], wraps: bool) -> _TablePlan:
    ny, nx = shape
    gaps = np.unpackbits(np.frombuffer(packed, np.uint8), count=ny * nx).reshape(shape).astype(bool)
    sea = np.pad(np.pad(~gaps, ((0, 0), (1, 1)), "wrap" if wraps else "constant"), ((1, 1), (0, 0)))
    wet = np.array([sea[1 + row : 1 + row + ny, 1 + column : 1 + column + nx] for row, column in _AROUND])
    shore = gaps & wet.any(axis=0)
    rows, columns = np.nonzero(shore)
    wet = wet[:, rows, columns]
    neighbours = (rows + _AROUND[:, :1]) * nx + (columns + _AROUND[:, 1:]) % nx
    neighbours = np.where(wet, neighbours, np.where(wet, neighbours, 0).max(axis=0))  # NaN times no weight is NaN
    inland = gaps & ~shore
    row, column = ndimage.distance_transform_edt(inland, return_distances=False, return_indices=True)
    nearest = row[inland].astype(np.intp) * nx + column[inland]
    return _TablePlan(
        rows * nx + columns, neighbours, (wet / wet.sum(axis=0)).astype(np.float32), np.flatnonzero(inland), nearest
    )
