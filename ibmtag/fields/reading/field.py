"""One field in canonical form, read a frame at a time."""

import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ibmtag.common.dates import date_text
from ibmtag.common.errors import InputError
from ibmtag.common.grid import RegularGrid
from ibmtag.fields.catalog import KINDS
from ibmtag.fields.gridding.resampling import Frame
from ibmtag.fields.reading.axes import Axes
from ibmtag.fields.reading.depth import Levels
from ibmtag.fields.reading.stores import Store, valid_range
from ibmtag.fields.reading.timeline import Timeline

WORLD = RegularGrid(-180, -90, 360, 180, 1, 1)  # the grid of a constant
_UNWRITTEN = 1e30  # NetCDF's default fill value and Ferret's lie beyond this
_ROUNDING = 1e-5  # packing into 16 bits overshoots a bound by up to this share of the range

_NINES = (9.99, 9.999)  # m/s: what the fill values 999 cm/s and 9999 mm/s become


class Part(NamedTuple):
    """A variable in one file, and what takes its numbers to canonical units."""

    store: Store
    variable: xr.Variable
    factor: float
    offset: float


class Regridding(Protocol):
    def apply(self, values: NDArray, cellwise: bool = False) -> NDArray: ...


class Source(NamedTuple):
    """Where a field's frames are stored, and how they are laid out."""

    frames: Sequence[tuple[Part, int]]  # by time: the file, and the place along its time dimension
    axes: Axes
    ages: NDArray[np.intp]  # by age: the place along the age dimension
    levels: Levels
    to_lattice: Regridding | None  # None for a curvilinear grid, until the regular one is chosen
    missing: float | None
    land: NDArray[np.bool_] | None = None  # cells of the file whose values mean nothing
    zero_is_floor: bool = False  # the file stores 0 below the sea floor
    component: Callable[[int, int], Frame] | None = None  # of a current that is made from both u and v

    def read(self, time: int, age: int, cellwise: bool) -> Frame:
        assert self.to_lattice
        values = self.component(time, age) if self.component else self.stored(time, age)
        if self.land is not None:
            values[self.land] = np.nan
        return self.to_lattice.apply(values, cellwise)

    def stored(self, time: int = 0, age: int = 0) -> Frame:
        """A fresh array in canonical units, on the file's own grid."""
        part, place = self.frames[time]
        picks = {self.axes.time: place, self.axes.age: int(self.ages[age])}
        with part.store.reading():
            layers = ((self._map(part, {**picks, self.axes.depth: k}), w) for k, w in self.levels.weights.items())
            first, *others = self.levels.weights.values()
            values = self._mean(layers) if others or np.ndim(first) else next(layers)[0]
        if part.factor != 1 or part.offset:
            values *= np.float32(part.factor)
            values += np.float32(part.offset)
        return values

    def _mean(self, layers: Iterable[tuple[Frame, float | Frame]]) -> Frame:
        """Where the sea is shallow, the mean is of the levels that it has."""
        total, depth, zero = np.zeros(self.axes.shape), np.zeros(self.axes.shape), np.zeros(self.axes.shape, bool)
        for layer, weight in layers:
            wet = ~np.isnan(layer) & (weight > 0)
            if self.zero_is_floor:
                zero |= wet & (layer == 0)
                wet &= layer != 0
            total += np.where(wet, layer, 0) * weight
            depth += wet * weight
        return (total / np.where(depth > 0, depth, np.where(zero, 1, np.nan))).astype(np.float32)

    def _map(self, part: Part, picks: dict[str | None, int]) -> Frame:
        """A fresh (lat, lon) array, with NaN for missing values."""
        lat, lon = self.axes.lat, self.axes.lon
        dimensions = [str(dimension) for dimension in part.variable.dims]
        kept = [dimension for dimension in dimensions if dimension in (lat.dimension, lon.dimension)]
        stored = part.store.values(part.variable, **{one: picks.get(one, 0) for one in dimensions if one not in kept})
        stored = stored.T if kept[:1] == [lon.dimension] else stored
        values = np.empty(self.axes.shape, np.float32)
        with np.errstate(over="ignore"):
            values[:] = stored[:, None] if kept == [lat.dimension] else stored
        if self.missing is not None:
            values[np.isclose(values, self.missing, rtol=1e-6, atol=0)] = np.nan
        low, high = extremes(values)
        if max(-low, high) > _UNWRITTEN:
            values[np.isfinite(values) & (np.abs(values) > _UNWRITTEN)] = np.nan
        least, most = valid_range(part.variable)
        if low < least or high > most:
            invalid = (values < least) | (values > most)
            if len(np.unique(values[invalid])) == 1:  # a fill value; many would be data that outgrew a stale range
                values[invalid] = np.nan
        return values


def extremes(values: Frame) -> tuple[float, float]:
    """The least and the greatest value; NaN if all are missing."""
    return float(np.fmin.reduce(values, axis=None)), float(np.fmax.reduce(values, axis=None))


@dataclass(eq=False)
class Field:
    """Frames in SI units on an even lattice. `source` is a number for a constant."""

    name: str
    where: str  # names the file and key in messages
    source: Source | float
    scale: float = 1.0
    lattice: RegularGrid = WORLD
    timeline: Timeline = field(default_factory=lambda: Timeline(np.empty(0)))
    ages: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))  # months
    origin: str = ""
    notes: tuple[str, ...] = ()
    land: NDArray[np.bool_] | None = None  # cells whose values mean nothing, whatever they are
    land_value: float | None = None  # of a mask: what its file says marks land
    _checksums: dict[tuple[int, int], int] = field(default_factory=dict, init=False)  # by time and age

    @property
    def constant(self) -> bool:
        return not isinstance(self.source, Source)

    @property
    def built_in(self) -> bool:
        return isinstance(self.source, Source) and self.source.frames[0][0].store.built_in

    @property
    def sampled_frames(self) -> list[int]:
        """The first, middle and last. What they all lack is land; ice and cloud pass."""
        last = max(len(self.timeline.times) - 1, 0)
        return sorted({0, last // 2, last})

    def read(self, time: int = 0, age: int = 0) -> Frame:
        """A new array, with NaN where there is no value. Values that cannot be physical are refused."""
        if isinstance(self.source, Source):
            values = self.source.read(
                time, age, cellwise=self.name in ("land", "fishing_mortality", "natural_mortality")
            )
            self._require_unchanged(self.source.frames[time][0].store, time, age, values)
        else:
            values = np.full((1, 1), np.clip(self.source, -1e38, 1e38), np.float32)
        if self.scale != 1:
            with np.errstate(over="ignore"):
                values *= np.float32(self.scale)
        kind = KINDS[self.name]
        low, high = extremes(values)
        if low < kind.lowest or high > kind.highest or self._is_no_number(np.array([low, high])).any():
            if self.land is not None:
                values[self.land] = np.nan
            self._refuse_unphysical(values, time)
            np.clip(values, kind.lowest, kind.highest, out=values)
        return values

    def _require_unchanged(self, store: Store, time: int, age: int, values: Frame) -> None:
        """A run reads a frame many times and on many machines, and its fingerprint is that of the first reading."""
        if store.on_disk:
            checksum = zlib.crc32(np.ascontiguousarray(values).data)
            if self._checksums.setdefault((time, age), checksum) != checksum:
                raise InputError(
                    f"{self.where}: {store.label} has changed since it was first read, or differs between machines. "
                    "Start again once it is complete and the same everywhere."
                )

    def _is_no_number(self, values: NDArray) -> NDArray[np.bool_]:
        nines = _NINES if KINDS[self.name].units == "m/s" else ()
        return np.isinf(values) | np.isclose(np.abs(values)[..., None], nines, rtol=1e-6).any(axis=-1)

    def _refuse_unphysical(self, values: Frame, time: int) -> None:
        kind = KINDS[self.name]
        highest = kind.highest * (max(self.scale, 1) if self.name == "habitat" else 1)  # scaled habitat saturates
        slack = _ROUNDING * float(np.max(values, where=np.isfinite(values) & (values <= highest), initial=0))
        wrong = (values < kind.lowest - slack) | (values > highest + slack) | self._is_no_number(values)
        if not wrong.any():
            return
        row, column = np.argwhere(wrong)[0]
        value, units = values[row, column], "" if kind.units == "1" else f" {kind.units}"
        place = "" if self.constant else f" at {self.lattice.lon[column]:g} E, {self.lattice.lat[row]:g} N"
        if len(self.timeline.times):
            place += f" on {date_text(self.timeline.times[time])}"
        fault = f"outside {kind.lowest:g} to {kind.highest:g}{units}"
        fault = "like a fill value" if kind.lowest <= value <= kind.highest else fault
        fault = "negative" if value < 0 == kind.lowest else "not finite" if np.isinf(value) else fault
        remedy = (
            "Check `value`, `units` and `scale`."
            if self.constant
            else ("Check `units` and `scale`, or set `missing` to the stored number if it stands for no data.")
        )
        raise InputError(f"{self.where} is {value:g}{units}{place}, which is {fault} and cannot be right. {remedy}")
