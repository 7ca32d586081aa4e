"""Current plus taxis, and diffusivity: each as given, or from habitat and the length of the fish."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping

import numpy as np

from ibmtag.common.errors import InputError
from ibmtag.common.units import NAUTICAL_MILE
from ibmtag.fields.catalog import DIFFUSIVITIES, MOVEMENT
from ibmtag.fields.fish.habitat import Habitat
from ibmtag.fields.fish.schedule import Moment, Schedule
from ibmtag.fields.fish.species import Species
from ibmtag.fields.forcing import Blend, MovementFrame
from ibmtag.fields.gridding.layers import Layers
from ibmtag.fields.gridding.resampling import Frame
from ibmtag.fields.reading.field import Field
from ibmtag.fields.reading.time_axis import Seconds

_NONE = np.zeros((1, 1), np.float32)
_HALVING_CURRENT = 0.357  # m/s


class SummedMovement(ABC):
    """Implements `forcing.Movement` as current plus taxis plus drift. `derived` names the parts that are not read."""

    schedule: Schedule
    fields: list[Field]
    derived: set[str]

    def __init__(self, layers: Layers, scales: Mapping[str, float]) -> None:
        self._layers, self._scales = layers, scales

    def blend(self, times: Seconds, release: float) -> Blend:
        return self.schedule.blend(times, release)

    def frame(self, key: Hashable) -> MovementFrame:
        assert isinstance(key, Moment)
        parts = zip(self.current(key), self.taxis(key), self.drift(key), strict=True)
        u, v = (sum((term for term in terms if term is not _NONE), current) for current, *terms in parts)
        across, along = self.diffusivity(key)
        whole = self._whole(across)
        return MovementFrame(
            self._whole(u),
            self._whole(v),
            whole,
            whole if along is across else self._whole(along),
        )

    @abstractmethod
    def current(self, moment: Moment) -> tuple[Frame, Frame]: ...

    @abstractmethod
    def taxis(self, moment: Moment) -> tuple[Frame, Frame]: ...

    @abstractmethod
    def diffusivity(self, moment: Moment) -> tuple[Frame, Frame]: ...

    def drift(self, moment: Moment) -> tuple[Frame, Frame]:
        return self._given("drift_u", moment), self._given("drift_v", moment)

    def _given(self, name: str, moment: Moment) -> Frame:
        return self._layers.at(name, *moment) if name in self._layers.fields else _NONE

    def _scaled(self, values: Frame, name: str, factor: float = 1) -> Frame:
        factor *= self._scales.get(name, 1)
        return values if factor == 1 else values * np.float32(factor)

    def _whole(self, values: Frame) -> Frame:
        shape = self._layers.grid.shape
        return np.ascontiguousarray(values if values.shape == shape else np.broadcast_to(values, shape))


class MovementModel(SummedMovement):
    """Each part as it is given, or else from the species."""

    def __init__(
        self,
        layers: Layers,
        habitat: Habitat | None,
        species: Species,
        release_age: float,
        scales: Mapping[str, float],
        prefix: str,
    ) -> None:
        super().__init__(layers, scales)
        self._habitat, self._species = habitat, species
        self.derived = derived_movement(species, set(layers.fields), habitat is not None)
        given = {name for name in DIFFUSIVITIES if name in layers.fields}
        if len(given) == 1 and "diffusivity" not in given:
            raise InputError(f"{prefix}fields: diffusivity_x and diffusivity_y go together. Give both, or diffusivity.")
        if "diffusivity" in self.derived and habitat is None:
            raise InputError(
                f"{prefix}species.diffusion: needs a habitat. Add [fields.habitat] (a constant `value` will do), "
                "[fields.temperature], or a [fields.diffusivity] of your own."
            )
        self.fields = [layers.fields[name] for name in MOVEMENT if name in layers.fields]
        self.fields += habitat.fields if habitat and self.derived else []
        self.schedule = Schedule(self.fields, release_age, grows=bool(self.derived))

    def current(self, moment: Moment) -> tuple[Frame, Frame]:
        return self._given("u", moment), self._given("v", moment)

    def taxis(self, moment: Moment) -> tuple[Frame, Frame]:
        taxis = self._species.taxis
        if "taxis_u" not in self.derived or not taxis:
            return self._given("taxis_u", moment), self._given("taxis_v", moment)
        speed, (east, north) = taxis.top_speed(self._length(moment)), self._pull(moment)
        return self._scaled(east, "taxis_u", speed), self._scaled(north, "taxis_v", speed)

    def diffusivity(self, moment: Moment) -> tuple[Frame, Frame]:
        derived = "diffusivity" in self.derived
        both = self._derived_diffusivity(moment) if derived else (self._given("diffusivity", moment),) * 2
        x, y = (
            self._scaled(self._given(name, moment), "diffusivity")
            if name in self._layers.fields
            else self._scaled(values, name)
            for name, values in zip(DIFFUSIVITIES[1:], both, strict=True)
        )
        return x, y

    def _derived_diffusivity(self, moment: Moment) -> tuple[Frame, Frame]:
        diffusion = self._species.diffusion
        assert diffusion and self._habitat
        habitat = self._habitat.at(moment)
        values = 1 - diffusion.c * habitat * habitat * habitat
        if diffusion.fronts:
            values *= 1 - 0.99 * _magnitude(*self._pull(moment))
        if diffusion.currents:
            values *= _HALVING_CURRENT / (_HALVING_CURRENT + _magnitude(*self.current(moment)))
        values = self._scaled(values, "diffusivity", diffusion.in_worst_habitat(self._length(moment)))
        return values, values

    def _length(self, moment: Moment) -> float:
        assert self._species.growth and moment.age is not None
        return float(self._species.growth.length(moment.age))

    def _pull(self, moment: Moment) -> Frame:
        assert self._habitat and self._species.taxis
        return self._habitat.pull(moment, self._species.taxis.d_nmi * NAUTICAL_MILE)


def derived_movement(species: Species, given: set[str], has_habitat: bool) -> set[str]:
    """The movement fields that follow from the species, because they are not given."""
    derived = set()
    if species.taxis and species.taxis.a and has_habitat and not given & {"taxis_u", "taxis_v"}:
        derived |= {"taxis_u", "taxis_v"}
    if species.diffusion and species.diffusion.sigma and not given.intersection(DIFFUSIVITIES):
        derived.add("diffusivity")
    return derived


def _magnitude(east: Frame, north: Frame) -> Frame:
    return np.sqrt(east * east + north * north)
