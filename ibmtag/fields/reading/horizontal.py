"""A file's longitudes and latitudes, in any order and spacing, as an even lattice."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibmtag.common import limits
from ibmtag.common.errors import InputError
from ibmtag.common.grid import RegularGrid
from ibmtag.fields.gridding.resampling import AxisMap, GridMap

_EVEN = 0.02  # of a cell: what single precision and rounded coordinates need
_FINEST = 8  # an uneven axis gets at most this many times its own number of points


class _Axis(NamedTuple):
    edge: float
    step: float
    size: int
    reader: AxisMap


def to_lattice(lon: NDArray, lat: NDArray, where: str) -> tuple[RegularGrid, GridMap]:
    """The lattice, and the map that takes a frame from the file's (lat, lon) to it."""
    y = _even(*_ascending(lat, "latitudes", 90.01, where))
    centres, order = _unwrap(*_ascending(lon, "longitudes", 720, where))
    if len(centres) < 2:
        raise InputError(f"{where} has only one longitude. Give a map.")
    x = _even(centres, order)
    limits.require_within(x.size * y.size, limits.GRID_CELLS, f"{where}: grid cells", "Use a subset or a coarser grid.")
    dlon = 360 / x.size if abs(x.size * x.step - 360) < 0.5 * x.step else x.step
    return RegularGrid(x.edge, y.edge, dlon, y.step, x.size, y.size), GridMap(x.reader, y.reader)


def _ascending(values: NDArray, what: str, bound: float, where: str) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    if not (np.abs(values) <= bound).all():
        raise InputError(f"{where} has {what} from {values.min():g} to {values.max():g}. Give them in degrees.")
    order = np.argsort(values)
    # By way of text, 0.1 in single precision becomes 0.1 again.
    centres = (values.astype(str) if values.dtype == np.float32 else values).astype(float)[order]
    if len(centres) < 2 or np.diff(centres).min() < 1e-6:
        raise InputError(f"{where} needs two or more {what}, all different. Check that coordinate.")
    return centres, order


def _unwrap(lon: NDArray[np.float64], order: NDArray[np.intp]) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """Drop columns that repeat after a full turn, and join a domain that the file's seam cuts in two."""
    once = lon < lon[0] + 360 - _EVEN * np.diff(lon).min()
    lon, order = lon[once], order[once]
    gaps = np.diff(lon, append=lon[0] + 360)
    cut = int(gaps.argmax()) + 1
    if cut < len(lon) and gaps[cut - 1] > 1.5 * np.sort(gaps)[-2]:
        lon, order = np.concatenate([lon[cut:], lon[:cut] + 360]), np.roll(order, -cut)
        lon -= 360 * (lon[-1] > 360)
    return lon, order


def _even(centres: NDArray[np.float64], order: NDArray[np.intp]) -> _Axis:
    count, span = len(centres), centres[-1] - centres[0]
    if _is_even(centres):
        first, step, places = centres[0], span / (count - 1), np.arange(count, dtype=float)
    else:
        if count > 5 and _is_even(centres[1:-1]):  # only an end is odd, as where an axis stops at the pole
            step = (centres[-2] - centres[1]) / (count - 3)
            before, after = np.minimum(np.diff(centres)[[0, -1]] / step + _EVEN, _FINEST * count).astype(int)
            first, size = centres[1] - before * step, count - 2 + before + after
        else:
            size = min(round(span / np.diff(centres).min()) + 1, _FINEST * count)
            first, step = centres[0], span / (size - 1)
        places = np.interp(first + step * np.arange(size), centres, np.arange(count))
    return _Axis(round(float(first - step / 2), 9), round(float(step), 12), len(places), AxisMap(places, order))


def _is_even(centres: NDArray[np.float64]) -> bool:
    line, step = np.linspace(centres[0], centres[-1], len(centres), retstep=True)
    return bool(np.abs(centres - line).max() < _EVEN * step)
