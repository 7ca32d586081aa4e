"""Continuing the sea over land and gaps, so that interpolation near a coast sees only the sea's values."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ibmtag.fields.gridding.resampling import Frame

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
