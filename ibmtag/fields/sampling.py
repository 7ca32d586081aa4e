"""Any field by name on the movement grid, as a fish meets it: for behaviours, and for sampling along tracks."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial

import numpy as np

from ibmtag.fields.assembly import Assembly
from ibmtag.fields.catalog import MOVEMENT
from ibmtag.fields.fish.movement import SummedMovement
from ibmtag.fields.fish.schedule import Moment, Schedule
from ibmtag.fields.forcing import Blend
from ibmtag.fields.gridding.resampling import Frame, area_means
from ibmtag.fields.reading.field import Field
from ibmtag.fields.reading.time_axis import Seconds

RATES = ("fishing_mortality", "natural_mortality")  # sums of hazards, each on a grid of its own


class LocalField:
    """A field that was read, or the habitat, or a part of the movement. It blends as `forcing.Movement` does."""

    def __init__(self, parts: Assembly, name: str) -> None:
        self.name, self._grid = name, parts.grid
        self.sources: Sequence[Field]
        self._at: Callable[[Moment], Frame]
        if name in MOVEMENT:
            self.sources, self._at = parts.movement.fields, partial(_of_movement, parts.movement, name)
        elif name == "habitat" and parts.habitat:
            self.sources, self._at = parts.habitat.fields, parts.habitat.at
        elif name == "land":
            self.sources, self._at = [], lambda _: parts.land.astype(np.float32)
        else:
            self.sources, self._at = [parts.read[name]], partial(_as_read, parts, name)
        self.schedule = parts.movement.schedule if name in MOVEMENT else Schedule(self.sources, parts.release_age)

    def blend(self, times: Seconds, release: float) -> Blend:
        return self.schedule.blend(times, release)

    def frame(self, key: Hashable) -> Frame:
        assert isinstance(key, Moment)
        return np.broadcast_to(self._at(key), self._grid.shape)


def _of_movement(movement: SummedMovement, name: str, moment: Moment) -> Frame:
    if name.startswith("diffusivity"):
        x, y = movement.diffusivity(moment)
        return x if name.endswith("_x") else y if name.endswith("_y") else (x + y) / 2
    part = {"": movement.current, "taxis_": movement.taxis, "drift_": movement.drift}[name[:-1]]
    return part(moment)["uv".index(name[-1])]


def _as_read(parts: Assembly, name: str, moment: Moment) -> Frame:
    values = parts.layers.at(name, *moment)
    return area_means(values, parts.read[name].lattice, parts.grid).astype(np.float32) if name == "density" else values
