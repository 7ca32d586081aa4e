"""Fishing and natural mortality, as the mean rate over each step. Each class implements `forcing.Hazard`."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Callable, Hashable, Sequence
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibmtag.common.dates import MONTH, date_text, to_datetime64, to_seconds
from ibmtag.common.errors import InputError
from ibmtag.common.grid import RegularGrid
from ibmtag.fields.effort import Effort
from ibmtag.fields.fish.habitat import Habitat
from ibmtag.fields.fish.schedule import Moment, Schedule
from ibmtag.fields.fish.species import LengthAtAge, Mortality
from ibmtag.fields.forcing import Blend, Hazard
from ibmtag.fields.gridding.layers import Layers, weighted_sum
from ibmtag.fields.gridding.resampling import Frame, area_means
from ibmtag.fields.reading.field import WORLD
from ibmtag.fields.reading.time_axis import Seconds
from ibmtag.fields.reading.timeline import SLACK
from ibmtag.fields.settings import Fleet


class _Mixture(NamedTuple):
    """The key of a frame for a step that spans more than two."""

    shares: tuple[tuple[Hashable, float], ...]


class BlendedHazard(ABC):
    name: str
    kind: Literal["fishing", "natural"]
    lattice: RegularGrid
    reporting = 1.0
    _linear = True  # or constant from each knot to the next

    def blend(self, edges: Seconds, release: float) -> Blend:
        edges = np.asarray(edges, float)
        knots, keys = self._knots(float(edges[0]), float(edges[-1]), release)
        times, pairs, weights = knots.tolist(), [], []
        for start, end in pairwise(edges.tolist()):
            shares = _shares(start, max(end, start + 1e-3), times, keys, self._linear)
            if len(shares) > 2:
                shares = [(_Mixture(tuple(shares)), 1.0)]
            pairs.append((shares[0][0], shares[-1][0]))
            weights.append((shares[0][1], shares[1][1] if shares[1:] else 0.0))
        return Blend(pairs, np.reshape(weights, (-1, 2)) * np.reshape(self._factor(edges - release), (-1, 1)))

    def frame(self, key: Hashable) -> Frame:
        if isinstance(key, _Mixture):
            return weighted_sum([(self._frame(part), weight) for part, weight in key.shares])
        return self._frame(key)

    @abstractmethod
    def _knots(self, start: float, end: float, release: float) -> tuple[Seconds, Sequence[Hashable]]: ...

    @abstractmethod
    def _frame(self, key: Any) -> Frame: ...

    def _factor(self, at_liberty: Seconds) -> NDArray[np.float64] | float:
        """What multiplies the frames in each step."""
        return 1.0


class RateField(BlendedHazard):
    """F or M as given."""

    def __init__(self, layers: Layers, field: str, release_age: float) -> None:
        self.name, self.kind = field.replace("_", " "), "fishing" if field == "fishing_mortality" else "natural"
        self.lattice, self._layers, self._field = layers.fields[field].lattice, layers, field
        self._schedule = Schedule([layers.fields[field]], release_age)

    def _knots(self, start: float, end: float, release: float) -> tuple[Seconds, Sequence[Hashable]]:
        return self._schedule.knots(start, end, release)

    def _frame(self, key: Moment) -> Frame:
        return self._layers.at(self._field, *key)


class AgeMortality(BlendedHazard):
    """M from the age of the fish and, if `habitat` is given, from where it is."""

    def __init__(
        self, mortality: Mortality, habitat: Habitat | None, grid: RegularGrid, release_age: float, scale: float
    ) -> None:
        self.name, self.kind, self.lattice = "natural mortality", "natural", grid if habitat else WORLD
        self._mortality, self._habitat, self._release_age, self._scale = mortality, habitat, release_age, scale
        self._schedule = Schedule(habitat.fields if habitat else [], release_age)

    def _knots(self, start: float, end: float, release: float) -> tuple[Seconds, Sequence[Hashable]]:
        return self._schedule.knots(start, end, release)

    def _frame(self, key: Moment) -> Frame:
        if self._habitat is None:
            return np.ones((1, 1), np.float32)
        return np.exp(np.float32(np.log1p(self._mortality.e)) * (1 - 2 * self._habitat.at(key)))

    def _factor(self, at_liberty: Seconds) -> NDArray[np.float64]:
        return self._scale * _step_means(self._mortality.per_month, self._release_age, at_liberty) / MONTH


class FleetMortality(BlendedHazard):
    """Catchability times effort is the F that accumulates over a calendar month in a cell."""

    _linear = False

    def __init__(
        self, fleet: Fleet, effort: Effort, growth: LengthAtAge | None, release_age: float, scale: float, where: str
    ) -> None:
        self.name, self.kind, self.lattice, self.reporting = fleet.name, "fishing", effort.lattice, fleet.reporting
        self.fleet, self.effort, self._where = fleet, effort, where
        self._growth, self._release_age, self._scale = growth, release_age, scale

    def require_cover(self, start: float, end: float) -> None:
        require_months(self.effort, start, end, self._where)

    def _knots(self, start: float, end: float, release: float) -> tuple[Seconds, Sequence[Hashable]]:
        self.require_cover(start, end)
        first, last = to_datetime64([start, end + SLACK]).astype("datetime64[M]")
        months = np.arange(first, last + 2)
        return to_seconds(months), months.astype(int).tolist()

    def _frame(self, key: int) -> Frame:
        month = np.datetime64(key, "M")
        return self.effort.frame(month) / np.float32(to_seconds(month + 1) - to_seconds(month))

    def _factor(self, at_liberty: Seconds) -> NDArray[np.float64] | float:
        growth, catchability = self._growth, self._scale * self.fleet.catchability
        if growth is None:
            return catchability
        return catchability * _step_means(
            lambda age: self.fleet.selectivity.at(growth.length(age)), self._release_age, at_liberty
        )


def require_months(effort: Effort, start: float, end: float, where: str) -> None:
    first, last = effort.months[[0, -1]]
    if start < to_seconds(first) - SLACK or end > to_seconds(last + 1) + SLACK:
        raise InputError(
            f"{where} covers {first} to {last}, but is needed for {date_text(start)} to {date_text(end)}. "
            "Change the start or the length of the run, or add those months (with zero effort if there was none)."
        )


def rate_at(hazard: Hazard, time: float, release: float, grid: RegularGrid) -> NDArray[np.float64]:
    """The mean rate per second in each cell of `grid`, at one instant."""
    (keys,), (weights,) = hazard.blend(np.array([time, time]), release)
    rate = weighted_sum([(hazard.frame(key), weight) for key, weight in zip(keys, weights, strict=True)])
    return area_means(rate, hazard.lattice, grid)


def _shares(
    start: float, end: float, knots: list[float], keys: Sequence[Hashable], linear: bool
) -> list[tuple[Hashable, float]]:
    """The weight of each frame in the mean over a step."""
    shares: dict[Hashable, float] = {}
    for index in range(bisect_right(knots, start) - 1, len(knots) - 1):
        before, after = knots[index : index + 2]
        if before >= end:
            break
        low, high = max(start, before), min(end, after)
        share = (high - low) / (end - start)
        later = share * ((low + high) / 2 - before) / (after - before) if linear else 0
        for key, weight in (keys[index], share - later), (keys[index + 1], later):
            if weight > 0:
                shares[key] = shares.get(key, 0) + weight
    return list(shares.items())


def _step_means(of_age: Callable[[NDArray], NDArray], release_age: float, at_liberty: Seconds) -> NDArray[np.float64]:
    """By Simpson's rule."""
    ages = np.maximum(release_age + at_liberty / MONTH, 0)
    ends = of_age(ages)
    return (ends[:-1] + 4 * of_age((ages[:-1] + ages[1:]) / 2) + ends[1:]) / 6
