"""Feeding habitat: the prey of three layers, weighted by how well a fish bears their temperature and oxygen."""

from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from ibmtag.common.errors import InputError
from ibmtag.fields.catalog import HABITAT_PARTS
from ibmtag.fields.fish.habitat import Habitat
from ibmtag.fields.fish.schedule import Moment
from ibmtag.fields.gridding.layers import Layers
from ibmtag.fields.gridding.resampling import Frame, fill
from ibmtag.fields.seapodym.ages import AgeClasses
from ibmtag.fields.seapodym.forcing import ForcingFiles
from ibmtag.fields.seapodym.settings import SeapodymParameters

Map = NDArray[np.float64]

# The meridian to the east, a parallel and the side of it, and the highest SST and temperatures of layers 0 and 1.
_INDONESIA = (
    (118, -3, "north", (22, 20, 15)),
    (130, 3, "south of", (24, np.inf, np.inf)),
    (140, -3, "south", (24, 20, 15)),
    (146, -8, "south", (22, 18, 15)),
)


class FeedingHabitat(Habitat):
    def __init__(
        self, parameters: SeapodymParameters, forcing: ForcingFiles, classes: AgeClasses, layers: Layers, scale: float
    ) -> None:
        self._parameters, self._forcing, self._classes = parameters, forcing, classes
        self._layers, self._scale = layers, scale
        self.parts, self.fields = list(HABITAT_PARTS), list(forcing.fields.values())

    def at(self, moment: Moment) -> Frame:
        return self._with_current(moment)[0]

    def current(self, moment: Moment) -> Frame:
        """East and north, in the layers where the fish feeds, before it resists any."""
        return self._with_current(moment)[1:]

    def _with_current(self, moment: Moment) -> Frame:
        key = self._forcing.steps.at(moment.time or 0), self._classes.moves_as(moment.age or 0)
        return self._layers.cache.get(("feeding habitat", *key), partial(self._feeding, *key))

    def _feeding(self, step: int, age_class: int) -> Frame:
        given, forcing = self._parameters, self._forcing
        oxygen = expit(-np.log(given.a_oxy_habitat) * (self._layered("oxygen", step) - given.b_oxy_habitat))
        access = self._preference(self._temperature(step), age_class) * oxygen + 1e-4
        day = daylight(forcing.latitude, forcing.steps.day_of_year(step))
        food, prey_in_layer = np.zeros(forcing.grid.shape), np.zeros_like(access)
        for group, weight in given.eF_habitat.items():
            prey = self._map(f"prey_{group}", step) + 1e-6
            upper, lower = given.night_layer[group], given.day_layer[group]
            food += (lower < forcing.layer_count) * weight * prey * (day * access[lower] + (1 - day) * access[upper])
            prey_in_layer[lower] += day * prey
            prey_in_layer[upper] += (1 - day) * prey
        habitat = np.clip(self._scale * forcing.topography * soft_cap(food), 0, 1)

        shares = access * prey_in_layer if given.vertical_movement else np.reshape([1.0, 0, 0], (3, 1, 1))
        shares = shares / shares.sum(axis=0) * (np.arange(3)[:, None, None] < forcing.layer_count)
        maps = habitat, *((shares * self._layered(name, step)).sum(axis=0) for name in ("u", "v"))
        return np.stack([fill(one.astype(np.float32), forcing.land, forcing.grid.wraps) for one in maps])

    def _map(self, name: str, step: int) -> Map:
        return self._layers.frame(name, step, 0).astype(float)

    def _layered(self, name: str, step: int) -> Map:
        return np.stack([self._map(f"{name}_layer{layer}", step) for layer in range(3)])

    def _temperature(self, step: int) -> Map:
        """Skipjack keep near the surface, so SEAPODYM warms their top layer. It also cools the Indonesian seas."""
        given, layers = self._parameters, self._layered("temperature", step)
        if not (given.sp_name.startswith("skj") and given.strfile_sst):
            return layers
        surface, grid = self._map("sst", step), self._forcing.grid
        if given.longitudeMin > 80 and given.deltaX > 60:
            from_north = np.arange(grid.ny)[::-1, None]
            for meridian, parallel, side, highest in _INDONESIA:
                row = (grid.north - parallel) // grid.dlat
                rows = {"north": from_north <= row, "south": from_north >= row, "south of": from_north > row}[side]
                inside = rows & (np.arange(grid.nx) < (meridian - grid.west) // grid.dlon)
                for values, most in zip((surface, layers[0], layers[1]), highest, strict=True):
                    np.minimum(values, most, out=values, where=inside)
        if given.strfile_vld:
            gap, depth = surface - layers[0], np.maximum(self._map("top_layer_depth", step), 1e-9)
            layers[0] += 4 * gap * np.clip(2 * gap / depth, 0, 0.2)
        return layers

    def _preference(self, temperature: Map, age_class: int) -> Map:
        given, classes = self._parameters, self._classes
        warmest, size = given.b_sst_spawning, classes.lengths[age_class] / classes.lengths[-1]
        best = warmest + (given.b_sst_habitat - warmest) * size**given.T_age_size_slope
        if given.gaussian_thermal_function:
            least = given.a_sst_spawning + bool(given.strfile_sst)
            width = least + (given.a_sst_habitat - least) * classes.weights[age_class] / classes.weights[-1]
            return np.exp(-0.5 * ((temperature - best) / width) ** 2)
        span, shape = warmest - best, given.thermal_func
        bases = 0.05 + span * np.array([shape["delta1"], shape["delta2"]])
        if not ((bases > 0) & (bases < 1)).all():
            raise InputError("seapodym.thermal_func: delta1 and delta2 give no plateau of temperature. Lower them.")
        cold, warm = np.log(bases)

        def log_plateau(values: Map) -> Map:
            sides = np.logaddexp(0, cold * (values - best)) + np.logaddexp(0, warm * (warmest - values))
            return -(1 + shape["delta3"] * span) * sides

        top = (np.log(warm / cold) + cold * best + warm * warmest) / (cold + warm)
        return np.exp(log_plateau(temperature) - log_plateau(top))


def soft_cap(values: Map) -> Map:
    """A hyperbola through the origin that lies just under min(values, 1)."""
    excess = values - 0.99898517677212
    return 1 + (excess - np.sqrt(excess**2 + 0.0049 * (2 * np.sqrt(2) - 2))) / 2


def daylight(latitude: Map, day_of_year: int) -> Map:
    """The share of the day with the sun less than 18 degrees below the horizon. Latitude is in radians."""
    orbit = 0.2163108 + 2 * np.arctan(0.9671396 * np.tan(0.0086 * (day_of_year - 186)))
    declination = np.arcsin(0.39795 * np.cos(orbit))
    height = np.sin(np.radians(18)) + np.sin(latitude) * np.sin(declination)
    return 1 - np.arccos(np.clip(height / (np.cos(latitude) * np.cos(declination)), -1, 1)) / np.pi
