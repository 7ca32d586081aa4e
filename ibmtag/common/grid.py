"""An evenly spaced longitude-latitude grid of cells."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

EARTH_RADIUS = 6_371_000.0  # metres


@dataclass(frozen=True)
class RegularGrid:
    """`west` and `south` are outer edges. Cell (row j, column i) covers x in [i, i + 1) and y in [j, j + 1)."""

    west: float
    south: float
    dlon: float
    dlat: float
    nx: int
    ny: int

    @property
    def east(self) -> float:
        return self.west + self.nx * self.dlon

    @property
    def north(self) -> float:
        return self.south + self.ny * self.dlat

    @property
    def shape(self) -> tuple[int, int]:
        return self.ny, self.nx

    @property
    def lon(self) -> NDArray[np.float64]:
        """Cell centres. They ascend, so they may pass 180 or 360."""
        return self.west + (np.arange(self.nx) + 0.5) * self.dlon

    @property
    def lat(self) -> NDArray[np.float64]:
        return self.south + (np.arange(self.ny) + 0.5) * self.dlat

    @property
    def wraps(self) -> bool:
        return abs(self.nx * self.dlon - 360) < 0.01 * self.dlon

    @property
    def areas(self) -> NDArray[np.float64]:
        """Square metres per cell, shaped (ny, 1)."""
        edges = np.radians(np.clip(self.south + np.arange(self.ny + 1) * self.dlat, -90, 90))
        return (EARTH_RADIUS**2 * np.radians(self.dlon) * np.diff(np.sin(edges)))[:, None]

    @property
    def bounds_text(self) -> str:
        return f"lon {self.west:g} to {self.east:g}, lat {self.south:g} to {self.north:g}"

    def to_cells(self, lon: ArrayLike, lat: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Positions in cell units, from longitudes in any convention."""
        east_of_edge = np.asarray(lon, dtype=float) - self.west
        east_of_edge = east_of_edge - 360 * np.floor(east_of_edge / 360)
        return east_of_edge / self.dlon, (np.asarray(lat, dtype=float) - self.south) / self.dlat

    def to_degrees(self, x: ArrayLike, y: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        return self.west + np.asarray(x, dtype=float) * self.dlon, self.south + np.asarray(y, dtype=float) * self.dlat

    def sample(self, values: NDArray, lon: ArrayLike, lat: ArrayLike, outside: float) -> NDArray:
        """The value of the cell that holds each position, or `outside`."""
        x, y = np.broadcast_arrays(*self.to_cells(lon, lat))
        inside = (x < self.nx) & (y >= 0) & (y < self.ny)
        found = values[np.where(inside, y, 0).astype(np.intp), np.where(inside, x, 0).astype(np.intp)]
        return np.where(inside, found, outside)
