"""The share of the current that a fish feels, its taxis, and its diffusivity."""

from collections.abc import Mapping

import numpy as np

from ibmtag.common.dates import DAY
from ibmtag.common.units import NAUTICAL_MILE
from ibmtag.fields.catalog import DIFFUSIVITIES
from ibmtag.fields.fish.movement import MovementModel
from ibmtag.fields.fish.schedule import Moment
from ibmtag.fields.fish.species import Species, diffusivity_in_worst_habitat
from ibmtag.fields.gridding.layers import Layers
from ibmtag.fields.gridding.resampling import Frame, fill
from ibmtag.fields.seapodym.ages import AgeClasses
from ibmtag.fields.seapodym.forcing import ForcingFiles
from ibmtag.fields.seapodym.habitat import FeedingHabitat, Map, soft_cap
from ibmtag.fields.seapodym.settings import SeapodymParameters
from ibmtag.fields.seapodym.steps import StepSchedule

_HALVES_RESISTANCE, _HALVES_DIFFUSIVITY = 1.429012, 0.357253  # currents in m/s


class SeapodymMovement(MovementModel):
    """Each part from SEAPODYM's forms, unless the study gives that field itself."""

    def __init__(
        self,
        parameters: SeapodymParameters,
        forcing: ForcingFiles,
        classes: AgeClasses,
        habitat: FeedingHabitat,
        layers: Layers,
        release_age: float,
        scales: Mapping[str, float],
        prefix: str,
    ) -> None:
        super().__init__(layers, habitat, Species(), release_age, scales, prefix)
        self._parameters, self._forcing, self._classes, self._feeding = parameters, forcing, classes, habitat
        for names in ("u", "v"), ("taxis_u", "taxis_v"), DIFFUSIVITIES:
            self.derived |= set() if layers.fields.keys() & set(names) else set(names)
        self.schedule = StepSchedule(forcing.steps, classes, release_age, habitat.fields[0], self.fields)
        self.fields = [*self.fields, *habitat.fields]

    def current(self, moment: Moment) -> tuple[Frame, Frame]:
        if "u" not in self.derived:
            return super().current(moment)
        size = self._length(moment) / self._classes.lengths[-1]
        felt = 1 - self._parameters.reduce_currents_coef * size / (1 + self._speed(moment) / _HALVES_RESISTANCE)
        east, north = (felt * self._feeding.current(moment)).astype(np.float32)
        return self._scaled(east, "u"), self._scaled(north, "v")

    def taxis(self, moment: Moment) -> tuple[Frame, Frame]:
        if "taxis_u" not in self.derived:
            return super().taxis(moment)
        given, slopes = self._parameters, self._slopes(moment)
        cell = NAUTICAL_MILE * np.reshape([given.deltaX, given.deltaY], (2, 1, 1))
        fastest = cell * given.iterationNumber / (DAY * given.deltaT)  # a cell in each substep
        speed = given.MSS_species * (self._length(moment) / 100) ** given.MSS_size_slope
        east, north = self._to_land(np.sign(slopes) * fastest * soft_cap(speed * np.abs(slopes) / fastest))
        return self._scaled(east, "taxis_u"), self._scaled(north, "taxis_v")

    def _derived_diffusivity(self, moment: Moment) -> tuple[Frame, Frame]:
        given = self._parameters
        most = diffusivity_in_worst_habitat(given.multiplier, self._length(moment), self._classes.lengths[-1])
        values = most * (1 - given.c_diff_fish * self._feeding.at(moment).astype(float) ** 3)
        if given.vertical_movement:
            values /= 1 + self._speed(moment) / _HALVES_DIFFUSIVITY
        values = values * (1 - 0.99 * np.abs(self._slopes(moment)))
        values[0] *= np.cos(self._forcing.latitude)  # its flat grid divides by this once, where the sphere would twice
        across, along = self._to_land(values)
        return self._scaled(across, "diffusivity"), self._scaled(along, "diffusivity")

    def _length(self, moment: Moment) -> float:
        return float(self._classes.lengths[self._classes.moves_as(moment.age or 0)])

    def _speed(self, moment: Moment) -> Map:
        east, north = self._feeding.current(moment)
        return np.hypot(east / np.cos(self._forcing.latitude), north)

    def _slopes(self, moment: Moment) -> Map:
        """The change of habitat per cell, to the east and to the north. There is none in shallow water."""
        habitat = np.where(self._forcing.land, np.nan, self._feeding.at(moment).astype(float))
        return np.stack([_slope(habitat.T).T, _slope(habitat)]) * (self._forcing.layer_count == 3)

    def _to_land(self, maps: Map) -> list[Frame]:
        return [fill(one.astype(np.float32), self._forcing.land, self._forcing.grid.wraps) for one in maps]


def _slope(values: Map) -> Map:
    """Along the first axis: central, but one-sided beside NaN or the edge."""
    changes = np.diff(values, axis=0, prepend=np.nan, append=np.nan)
    sides = np.stack([changes[:-1], changes[1:]])
    return np.nansum(sides, axis=0) / np.maximum(np.isfinite(sides).sum(axis=0), 1)
