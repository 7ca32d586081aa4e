"""Fields at any instant and age, with no gaps, on the grid that their user needs."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from ibmtag.common.cache import ArrayCache
from ibmtag.common.dates import date_text
from ibmtag.common.errors import InputError
from ibmtag.common.grid import RegularGrid
from ibmtag.fields.gridding.resampling import Frame, GridMap, between, fill
from ibmtag.fields.reading.field import Field
from ibmtag.fields.reading.timeline import linear_shares

CACHE_BYTES = 200_000_000
_ZERO_WHERE_MISSING = ("fishing_mortality", "density")
_ON_THEIR_OWN_GRID = ("natural_mortality", *_ZERO_WHERE_MISSING)


class Layers:
    """Mortality and density stay on their own grids; all else is on the movement grid. A constant is 1 by 1."""

    def __init__(self, fields: Mapping[str, Field], grid: RegularGrid) -> None:
        self.grid, self.cache = grid, ArrayCache(CACHE_BYTES)
        self.fields: dict[str, Field] = {}
        self._to_grid: dict[str, GridMap] = {}
        for name, field in fields.items():
            self.add(name, field)

    def add(self, name: str, field: Field) -> None:
        self.fields[name] = field
        if name not in _ON_THEIR_OWN_GRID and not field.constant and field.lattice != self.grid:
            self._to_grid[name] = between(field.lattice, self.grid)

    def at(self, name: str, time: float | None, age: float | None) -> Frame:
        """Linear in time and in age. The result may be shared, so it must not be changed."""
        field = self.fields[name]
        ages = linear_shares(field.ages, age) if field.ages.size and age is not None else [(0, 1.0)]
        terms = [(self.frame(name, i, j), u * v) for i, u in field.timeline.shares(time) for j, v in ages]
        return terms[0][0] if len(terms) == 1 else weighted_sum(terms)

    def frame(self, name: str, time: int, age: int) -> Frame:
        return self.cache.get((name, time, age), partial(self._make, name, time, age))

    def _make(self, name: str, time: int, age: int) -> Frame:
        field = self.fields[name]
        values = field.read(time, age)
        gaps = np.isnan(values)
        if name in _ZERO_WHERE_MISSING:
            values[gaps] = 0
            return values
        if field.land is not None:
            gaps |= field.land
        if gaps.all():
            when = f" on {date_text(field.timeline.times[time])}" if len(field.timeline.times) else ""
            raise InputError(f"{field.where} has no values at sea{when}. Remove or replace that frame.")
        values = fill(values, gaps, field.lattice.wraps)
        return self._to_grid[name].apply(values) if name in self._to_grid else values


def weighted_sum(terms: list[tuple[Frame, float]]) -> Frame:
    total = terms[0][0] * np.float32(terms[0][1])
    for frame, weight in terms[1:]:
        total += frame * np.float32(weight)
    return total
