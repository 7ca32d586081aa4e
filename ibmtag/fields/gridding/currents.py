"""The two components of a model's current, brought to the centres of its cells and turned to east and north."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibmtag.fields.gridding.mesh import Mesh, mean_of_known
from ibmtag.fields.gridding.resampling import Frame
from ibmtag.fields.reading.axes import Axes
from ibmtag.fields.reading.field import Source
from ibmtag.fields.reading.stores import attribute

Mask = NDArray[np.bool_]

_SLACK = 0.15  # of a cell
_ALONG_GRID = re.compile(r"(^|_)x_(sea_water_)?velocity|grid[- ]x|\bi-current|along i-axis|\bx[- ]velocity")


class Stagger(NamedTuple):
    """An Arakawa C grid. Cells have the rows of u and the columns of v; these are the faces before the first cell."""

    u_column: int
    v_row: int


def stagger_of(offsets: Iterable[tuple[float, float]]) -> Stagger | None:
    """From how many rows and columns some points of v lie beyond the points of u with the same indices."""
    found = np.array(list(offsets))
    found = found[np.isfinite(found).all(axis=1)]
    if not len(found):
        return None
    middle = np.floor(np.median(found, axis=0)) + 0.5
    if np.abs(middle).max() > 2 or (np.abs(found - middle).max(axis=1) < _SLACK).mean() < 0.6:
        return None
    return Stagger(int(np.floor(middle[1])), int(np.floor(-middle[0])))


def mesh_offsets(u: Mesh, v: Mesh) -> Iterable[tuple[float, float]]:
    known = np.argwhere(v.sides > 0)
    for row, column in known[(np.arange(1, 10) * 0.618 % 1 * len(known)).astype(int)] if len(known) else ():
        y, x = u.locate(v.points[:, row, column])
        yield y - row, x - column


def axis_offsets(u: Axes, v: Axes) -> Iterable[tuple[float, float]]:
    def offset(of_u: NDArray, of_v: NDArray, share: float) -> float:
        index = int(share * len(of_v))
        beyond = (of_v[index] - of_u.astype(float) + 180) % 360 - 180
        nearest = int(np.abs(beyond).argmin())
        return float(nearest - beyond[nearest] / np.gradient(np.unwrap(beyond, period=360))[nearest] - index)

    return [(offset(u.lat.values, v.lat.values, at), offset(u.lon.values, v.lon.values, at)) for at in (0.2, 0.5, 0.8)]


def centres_between(u: Mesh, v: Mesh, stagger: Stagger) -> Mesh:
    size = v.shape[1]
    west, _ = _faces(u.points + u.across / 2, stagger.u_column, size, -1)
    _, east = _faces(u.points - u.across / 2, stagger.u_column, size, -1)
    points = mean_of_known(west, east)
    return Mesh(points / np.sqrt((points**2).sum(axis=0)))


def follows_grid(u: Source) -> bool | None:
    """Whether the file says that its currents are along the grid's axes; None if it does not say."""
    variable = u.frames[0][0].variable
    for text in attribute(variable, "standard_name").lower(), attribute(variable, "long_name").lower():
        if _ALONG_GRID.search(text):
            return True
        if "east" in text:  # "zonal" says nothing: NEMO uses the word for its grid's x
            return False
    return None


class Currents(NamedTuple):
    u: Source
    v: Source
    stagger: Stagger | None = None
    turn: tuple[Frame, Frame] | None = None  # the cosine and sine of the angle from east to the grid's x
    land: Mask | None = None

    def east(self, time: int, age: int) -> Frame:
        u, v = self._at_centres(time, age)
        return u if self.turn is None else u * self.turn[0] - v * self.turn[1]

    def north(self, time: int, age: int) -> Frame:
        u, v = self._at_centres(time, age)
        return v if self.turn is None else u * self.turn[1] + v * self.turn[0]

    def speeds(self, time: int) -> tuple[Frame, Frame]:
        """The greatest size of u and of v around each cell, in which all that packing cannot tell from 0 is 0."""
        u, v = (_without_rounding(source, time) for source in (self.u, self.v))
        if self.stagger is None:
            return u, v
        across, along = self._on_faces(u, v)
        return np.fmax(*across), np.fmax(*along)

    def _at_centres(self, time: int, age: int) -> tuple[Frame, Frame]:
        u, v = self.u.stored(time, age), self.v.stored(time, age)
        if self.stagger is None:
            return u, v
        u, v = (mean_of_known(*faces) for faces in self._on_faces(u, v))
        # In a channel one cell wide, one component has no open face.
        return np.where(np.isnan(u) & ~np.isnan(v), 0, u), np.where(np.isnan(v) & ~np.isnan(u), 0, v)

    def _on_faces(self, u: Frame, v: Frame) -> list[tuple[Frame, Frame]]:
        """A face on the coast counts as missing, whatever is stored there."""
        assert self.stagger
        sides = []
        for values, first, size, axis in zip((u, v), self.stagger, (v.shape[1], u.shape[0]), (1, 0), strict=True):
            before, after = _faces(values, first, size, axis)
            if self.land is not None:
                previous, following = _faces(self.land, -1, size, axis)[0], _faces(self.land, 0, size, axis)[1]
                before, after = np.where(previous == 1, np.nan, before), np.where(following == 1, np.nan, after)
            sides.append((before, after))
        return sides


def _faces(values: NDArray, first: int, size: int, axis: int) -> tuple[NDArray, NDArray]:
    """The values before and after each of `size` cells along an axis; NaN beyond the array."""
    lines = np.moveaxis(values, axis, 0)
    faces = np.full((size + 1, *lines.shape[1:]), np.nan, np.result_type(values, np.float32))
    taken = lines[max(first, 0) : first + size + 1]
    faces[max(-first, 0) :][: len(taken)] = taken
    return np.moveaxis(faces[:-1], 0, axis), np.moveaxis(faces[1:], 0, axis)


def _without_rounding(source: Source, time: int) -> Frame:
    part, sizes = source.frames[time][0], np.abs(source.stored(time))
    if np.dtype(part.variable.encoding.get("dtype", "f4")).kind in "iu" and part.variable.encoding.get("add_offset"):
        sizes[sizes < 0.51 * abs(part.variable.encoding.get("scale_factor", 1) * part.factor)] = 0
    return sizes
