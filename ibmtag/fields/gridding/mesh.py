"""The points of a curvilinear grid, as vectors from the Earth's centre, so that no seam or pole is special."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Vectors = NDArray[np.floating]  # x, y and z along the first axis; NaN where a position is not known


def to_vectors(lon: NDArray, lat: NDArray) -> Vectors:
    lon, lat = np.broadcast_arrays(np.radians(lon, dtype=float), np.radians(lat, dtype=float))
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def to_degrees(points: Vectors) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    x, y, z = points
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def dot(one: Vectors, other: Vectors) -> NDArray[np.float64]:
    return np.einsum("i...,i...->...", one, other)


def length(vectors: Vectors) -> NDArray[np.float64]:
    return np.sqrt(dot(vectors, vectors))


def in_steps(offset: Vectors, across: Vectors, along: Vectors) -> tuple[NDArray, NDArray]:
    """How many of each of two steps make up an offset, by least squares."""
    across, along = across.astype(float), along.astype(float)
    xx, xy, yy = dot(across, across), dot(across, along), dot(along, along)
    x, y = dot(offset, across), dot(offset, along)
    with np.errstate(divide="ignore", invalid="ignore"):
        return (x * yy - y * xy) / (xx * yy - xy**2), (y * xx - x * xy) / (xx * yy - xy**2)


def mean_of_known(one: NDArray, other: NDArray) -> NDArray:
    mean = (one + other) / 2
    np.copyto(mean, other, where=np.isnan(one))
    np.copyto(mean, one, where=np.isnan(other))
    return mean


class Mesh:
    """Points on (y, x), in Earth radii."""

    def __init__(self, points: Vectors) -> None:
        self.points, self.shape = points, points.shape[1:]

    @cached_property
    def across(self) -> Vectors:
        """The step from each point to the next along x."""
        return self._steps(2)

    @cached_property
    def along(self) -> Vectors:
        return self._steps(1)

    @cached_property
    def sides(self) -> NDArray[np.float64]:
        """The shorter side of each cell."""
        return np.minimum(length(self.across), length(self.along))

    def heading(self) -> NDArray[np.float64]:
        """The angle of the x axis at each point, in radians anticlockwise from east."""
        (x, y, z), (dx, dy, dz) = self.points, self.across
        return np.arctan2(dz * (x**2 + y**2) - z * (x * dx + y * dy), x * dy - y * dx)

    def is_mirrored(self) -> bool:
        """Whether y lies clockwise of x. In a model's own order it does not."""
        return bool(np.nanmedian(dot(np.cross(self.across, self.along, axis=0), self.points)) < 0)

    def matches(self, other: "Mesh") -> bool:
        if self.shape != other.shape:
            return False
        with np.errstate(divide="ignore", invalid="ignore"):
            apart = length(self.points - other.points) / self.sides
        return bool(np.isfinite(apart).any() and np.percentile(apart[np.isfinite(apart)], 90) < 0.2)

    def locate(self, point: Vectors) -> tuple[float, float]:
        """The fractional row and column of one point."""
        closeness = np.nan_to_num(np.tensordot(point, self.points, 1), nan=-1)
        row, column = np.unravel_index(closeness.argmax(), self.shape)
        at = np.s_[:, row, column]
        x, y = in_steps(point - self.points[at], self.across[at], self.along[at])
        return float(row + y), float(column + x)

    def _steps(self, axis: int) -> Vectors:
        lines = np.moveaxis(self.points, axis, 0)
        steps = np.full((len(lines) + 1, *lines.shape[1:]), np.nan, np.float32)  # a step needs few digits
        np.subtract(lines[1:], lines[:-1], out=steps[1:-1], casting="same_kind")
        return np.moveaxis(mean_of_known(steps[:-1], steps[1:]), 0, axis)
