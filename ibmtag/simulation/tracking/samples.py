"""The values of fields along tracks."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import map_coordinates

from ibmtag.common.grid import RegularGrid
from ibmtag.fields import Fields
from ibmtag.fields.catalog import KINDS
from ibmtag.fields.forcing import Blend, Hazard
from ibmtag.fields.sampling import RATES, LocalField
from ibmtag.simulation.tracking.arguments import Floats


class Sampler:
    """One field as the fish meet it. Mortality is that of the cell, and all else is bilinear."""

    def __init__(self, fields: Fields, name: str, first: float, last: float) -> None:
        fields._parts.require_fields([name], "sample")
        self.name, self.units, self._grid = name, KINDS[name].units, fields.grid
        self._hazards = [hazard for hazard in fields.hazards if f"{hazard.kind}_mortality" == name]
        self._field = None if name in RATES else LocalField(fields._parts, name)
        for source in self._field.sources if self._field else ():
            source.timeline.require_cover(first, last, source.where)
            source.timeline.warn_of_gaps(first, last, source.where)

    def along(self, times: Floats, lon: Floats, lat: Floats) -> Floats:
        """Positions are on (fish, time), for fish that were all released at the first of the times."""
        order, gone = np.argsort(times), np.isnan(lon)
        lon, lat = np.nan_to_num(lon[:, order]), np.nan_to_num(lat[:, order])
        total = np.zeros(lon.shape)
        if self._field:
            blend = self._field.blend(times[order], times[0])
            _add(total, blend, partial(_bilinear, self._field, self._grid), lon, lat)
        for hazard in self._hazards:
            keys, weights = hazard.blend(times[order].repeat(2), times[0])  # every other step has no length
            _add(total, Blend(keys[::2], weights[::2]), partial(_in_cell, hazard), lon, lat)
        return np.where(gone, np.nan, total[:, np.argsort(order)])


def _add(total: Floats, blend: Blend, at: Callable[..., NDArray], lon: Floats, lat: Floats) -> None:
    shares: dict[Hashable, dict[int, float]] = {}
    for column, pairs in enumerate(zip(*blend, strict=True)):
        for key, weight in zip(*pairs, strict=True):
            if weight:
                columns = shares.setdefault(key, {})
                columns[column] = columns.get(column, 0) + weight
    for key, columns in shares.items():
        chosen: Sequence[int] = list(columns)
        total[:, chosen] += at(key, lon[:, chosen], lat[:, chosen]) * list(columns.values())


def _bilinear(field: LocalField, grid: RegularGrid, key: Hashable, lon: Floats, lat: Floats) -> NDArray:
    x, y = grid.to_cells(lon, lat)
    nodes = np.clip(y - 0.5, 0, grid.ny - 1), x - 0.5 if grid.wraps else np.clip(x - 0.5, 0, grid.nx - 1)
    return map_coordinates(field.frame(key), nodes, float, order=1, mode="grid-wrap")


def _in_cell(hazard: Hazard, key: Hashable, lon: Floats, lat: Floats) -> NDArray:
    return hazard.lattice.sample(hazard.frame(key), lon, lat, outside=0)
