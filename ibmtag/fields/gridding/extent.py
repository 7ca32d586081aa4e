"""Regular grids for an area and a resolution."""

import math
from dataclasses import replace

import numpy as np

from ibmtag.common.grid import RegularGrid

Box = tuple[float, float, float, float]  # west, east, south, north


def covering(box: Box, dlon: float, dlat: float) -> RegularGrid:
    """Cells whose edges are multiples of their size. Around the globe, the width is adjusted to fit."""
    west, east, south, north = box
    first, last = math.floor(west / dlon + 1e-6), math.ceil(east / dlon - 1e-6)
    west, nx = first * dlon, last - first
    if nx * dlon > 360 - dlon:
        west, nx = -180, round(360 / dlon)
        dlon = 360 / nx
    first = max(math.floor(south / dlat + 1e-6), math.ceil(-90 / dlat - 1e-6))
    last = min(math.ceil(north / dlat - 1e-6), math.floor(90 / dlat + 1e-6))
    return RegularGrid(round(west, 9), round(first * dlat, 9), dlon, dlat, nx, last - first)


def one_cell(box: Box) -> RegularGrid:
    """An east that is less than the west lies across the date line."""
    west, east, south, north = box
    return RegularGrid(west, south, (east - west) % 360 or 360, north - south, 1, 1)


def part_within(grid: RegularGrid, other: RegularGrid) -> RegularGrid | None:
    """The cells whose centres lie in `other`, and not on a pole. None unless they are at least two by two."""
    x, y = other.to_cells(grid.lon + 1e-9, grid.lat)
    across = (x <= other.nx + 1e-6 / max(other.dlon, 1)) | other.wraps
    down = (y >= -1e-6) & (y <= other.ny + 1e-6) & (np.abs(grid.lat) < 90 - 1e-6)
    if across.sum() < 2 or down.sum() < 2:
        return None
    first, count = 0, grid.nx
    if not across.all():  # the longest run, which on a global grid may cross the seam
        inside = np.concatenate([[False], across, across & grid.wraps, [False]])
        starts, ends = np.flatnonzero(np.diff(inside)).reshape(-1, 2).T
        first, count = int(starts[(ends - starts).argmax()]), int((ends - starts).max())
    west, south = grid.west + first * grid.dlon, grid.south + int(down.argmax()) * grid.dlat
    return replace(grid, west=west, south=south, nx=count, ny=int(down.sum()))
