"""Habitat on the movement grid, given or made from temperature, oxygen and forage, and its gradient."""

from functools import partial

import numpy as np
from scipy.special import expit

from ibmtag.common.errors import InputError, warn
from ibmtag.common.grid import EARTH_RADIUS, RegularGrid
from ibmtag.fields.catalog import HABITAT_PARTS
from ibmtag.fields.fish.schedule import Moment
from ibmtag.fields.fish.species import Preferences
from ibmtag.fields.gridding.layers import Layers
from ibmtag.fields.gridding.resampling import Frame

_NEEDS = {"temperature": ("optimum_celsius", "width_celsius"), "oxygen": ("oxygen_half_ml_per_l",), "forage": ()}


def habitat_parts(read: set[str], preferences: Preferences | None, needed: bool) -> list[str]:
    """The fields that make the habitat. Unless they are `needed` for that, they do so only if the species asks."""
    asked = "habitat" not in read and preferences is not None and preferences.optimum_celsius is not None
    return [name for name in HABITAT_PARTS if name in read and (needed or asked)]


class Habitat:
    def __init__(
        self, layers: Layers, parts: list[str], preferences: Preferences | None, scale: float, prefix: str
    ) -> None:
        self._layers, self._preferences, self._scale = layers, preferences or Preferences(), scale
        self.parts = parts
        if self.parts and "habitat" in layers.fields:
            raise InputError(f"{prefix}fields: has both habitat and {self.parts[0]} to make it from. Remove one.")
        for name in self.parts:
            if any(getattr(self._preferences, key) is None for key in _NEEDS[name]):
                raise InputError(
                    f"{prefix}species.habitat: fields.{name} needs {' and '.join(_NEEDS[name])}. Add that."
                )
        if self._preferences.optimum_celsius is not None and "temperature" not in self.parts:
            problem = f"{prefix}species.habitat: optimum_celsius needs a temperature. Add [fields.temperature]"
            if "habitat" not in layers.fields:
                raise InputError(f"{problem}.")
            warn(f"{problem}; until then {layers.fields['habitat'].origin} is the habitat.")
        self.fields = [layers.fields[name] for name in self.parts or ["habitat"]]

    def at(self, moment: Moment) -> Frame:
        moment = self._reduced(moment)
        if self.parts:
            return self._layers.cache.get(("made habitat", moment), partial(self._made, moment))
        return np.broadcast_to(self._layers.at("habitat", *moment), self._layers.grid.shape)

    def pull(self, moment: Moment, distance: float) -> Frame:
        """The change of habitat over `distance` metres, to the east and to the north, of length at most 1."""
        moment = self._reduced(moment)
        return self._layers.cache.get(("pull", moment), lambda: _pull(self.at(moment), self._layers.grid, distance))

    def _reduced(self, moment: Moment) -> Moment:
        """Without what makes no difference, so that cohorts share the work."""
        return Moment(
            None if all(field.timeline.steady for field in self.fields) else moment.time,
            moment.age if any(field.ages.size for field in self.fields) else None,
        )

    def _made(self, moment: Moment) -> Frame:
        likes = self._preferences
        habitat = np.full(self._layers.grid.shape, self._scale, np.float32)
        for name in self.parts:
            values = self._layers.at(name, *moment)
            if name == "temperature":
                habitat *= np.exp(
                    -0.5 * ((values - np.float32(likes.optimum_celsius)) / np.float32(likes.width_celsius)) ** 2
                )
            elif name == "oxygen":
                habitat *= expit(
                    np.float32(-np.log(likes.oxygen_g)) * (values - np.float32(likes.oxygen_half_ml_per_l))
                )
            else:
                habitat *= np.minimum(values / (likes.forage_max or float(values.max()) or 1), 1)
        return np.minimum(habitat, 1, out=habitat)


def _pull(habitat: Frame, grid: RegularGrid, distance: float) -> Frame:
    degrees = distance / (EARTH_RADIUS * np.pi / 180)
    pull = np.empty((2, *grid.shape), np.float32)
    pull[1], pull[0] = np.gradient(habitat)
    if grid.wraps:
        pull[0][:, [0, -1]] = (habitat[:, [1, 0]] - habitat[:, [-1, -2]]) / 2
    pull[0] *= (degrees / grid.dlon / np.cos(np.radians(grid.lat)))[:, None].astype(np.float32)
    pull[1] *= np.float32(degrees / grid.dlat)
    pull /= np.sqrt(np.maximum(pull[0] ** 2 + pull[1] ** 2, 1))
    return pull
