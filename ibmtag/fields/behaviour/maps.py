"""Movement and mortality from users' functions of whole maps."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ibmtag.common.dates import MONTH, date_text, to_datetime64
from ibmtag.common.errors import InputError
from ibmtag.fields.behaviour.functions import MapFunction
from ibmtag.fields.catalog import DIFFUSIVITIES, KINDS
from ibmtag.fields.fish.habitat import Habitat
from ibmtag.fields.fish.hazards import BlendedHazard, rate_at
from ibmtag.fields.fish.movement import SummedMovement
from ibmtag.fields.fish.schedule import FrequentSchedule, Moment
from ibmtag.fields.fish.species import LengthAtAge
from ibmtag.fields.forcing import Hazard
from ibmtag.fields.gridding.layers import Layers
from ibmtag.fields.gridding.resampling import Frame, area_means, fill
from ibmtag.fields.reading.field import Field
from ibmtag.fields.reading.time_axis import Seconds

_RETURNS = {
    "velocity": ("taxis_u", "m/s", 1.0),
    "diffusivity": ("diffusivity", "m^2/s", 1.0),
    "natural_mortality": ("natural_mortality", "per month", 1 / MONTH),
    "fishing_mortality": ("fishing_mortality", "per month", 1 / MONTH),
}
SCALED = {
    "velocity": ("taxis_u", "taxis_v"),
    "diffusivity": DIFFUSIVITIES,
    "natural_mortality": ("natural_mortality",),
    "fishing_mortality": ("fishing_mortality",),
}
"""The tables under [fields] whose `scale` multiplies what each function returns, unless they read a field."""


class Surroundings:
    """What users' functions are given: every field, and what the fish would do without them."""

    def __init__(
        self,
        layers: Layers,
        fields: list[Field],
        land: np.ndarray,
        habitat: Habitat | None,
        movement: SummedMovement,
        hazards: Sequence[Hazard],
        growth: LengthAtAge | None,
        schedule: FrequentSchedule,
    ) -> None:
        self.layers, self.fields, self.movement, self.schedule = layers, fields, movement, schedule
        self._land, self._habitat, self._hazards, self._growth = land, habitat, hazards, growth

    def at(self, moment: Moment) -> xr.Dataset:
        time, age = moment
        assert time is not None and age is not None
        layers, grid, movement = self.layers, self.layers.grid, self.movement
        maps: dict[str, Any] = {field.name: layers.at(field.name, time, age) for field in self.fields}
        if "density" in maps:
            maps["density"] = area_means(maps["density"], layers.fields["density"].lattice, grid)
        maps["u"], maps["v"] = movement.current(moment)
        maps["taxis_u"], maps["taxis_v"] = movement.taxis(moment)
        maps["diffusivity_x"], maps["diffusivity_y"] = movement.diffusivity(moment)
        maps["diffusivity"] = (maps["diffusivity_x"] + maps["diffusivity_y"]) / 2
        if self._habitat:
            maps["habitat"] = self._habitat.at(moment)
        release = time - (age - self.schedule.release_age) * MONTH
        for kind in "natural", "fishing":
            rates = [rate_at(hazard, time, release, grid) for hazard in self._hazards if hazard.kind == kind]
            maps[f"{kind}_mortality"] = MONTH * sum(rates)
        variables: dict[str, Any] = {
            name: (("lat", "lon"), np.broadcast_to(values, grid.shape).astype(float)) for name, values in maps.items()
        }
        variables["land"] = (("lat", "lon"), self._land.copy())
        if self._growth:
            variables["length_cm"] = float(self._growth.length(age))
        return xr.Dataset(variables, {"lat": grid.lat, "lon": grid.lon, "time": to_datetime64(time)})

    def evaluate(self, key: str, function: MapFunction, moment: Moment) -> Frame:
        """One or two maps in SI units, stacked."""
        return self.layers.cache.get(("behaviour", key, moment), lambda: self._evaluate(key, function, moment))

    def repeated(self, key: str, function: MapFunction, moment: Moment) -> Frame:
        """As `evaluate`, but refusing a function that does not give the same twice."""
        values = self.evaluate(key, function, moment)
        if not np.array_equal(values, self._evaluate(key, function, moment)):
            raise InputError(
                f"{function.where}: gives different results for the same fields and age, so a run could not be "
                "repeated. For random behaviour, write a per-fish function."
            )
        return values

    def _evaluate(self, key: str, function: MapFunction, moment: Moment) -> Frame:
        fields = self.at(moment)
        like = fields.land
        returned = function(fields, float(moment.age or 0))
        returned = returned if isinstance(returned, tuple | list) else [returned]
        if len(returned) not in {"velocity": [2], "diffusivity": [1, 2]}.get(key, [1]):
            wanted = "two maps, as in `return east, north`" if key == "velocity" else "one map"
            raise InputError(f"{function.where}: must return {wanted}.")
        return np.stack([self._checked(key, _as_map(one, like, function.where), function, moment) for one in returned])

    def _checked(self, key: str, values: np.ndarray, function: MapFunction, moment: Moment) -> Frame:
        (name, units, factor), grid = _RETURNS[key], self.layers.grid
        low, high = KINDS[name].lowest / factor, KINDS[name].highest / factor
        wrong = ~((values >= low) & (values <= high))
        if (at_sea := wrong & ~self._land).any():
            row, column = np.argwhere(at_sea)[0]
            raise InputError(
                f"{function.where}: gives {values[row, column]:g} at {grid.lon[column]:g} E, {grid.lat[row]:g} N on "
                f"{date_text(moment.time or 0)}, at an age of {moment.age:.3g} months. At sea it must give {low:g} to "
                f"{high:g} {units}."
            )
        return fill((np.where(wrong, 0, values) * factor).astype(np.float32), self._land, grid.wraps)


class WrittenMovement(SummedMovement):
    """Velocity, diffusivity or both from functions, and the rest as it would have been."""

    def __init__(self, around: Surroundings, functions: Mapping[str, MapFunction], scales: Mapping[str, float]) -> None:
        super().__init__(around.layers, scales)
        self._around, self._functions, self._otherwise = around, functions, around.movement
        self.schedule, self.fields = around.schedule, around.fields
        self.derived = around.movement.derived | {name for key in functions for name in SCALED[key]}

    def current(self, moment: Moment) -> tuple[Frame, Frame]:
        return self._otherwise.current(moment)

    def taxis(self, moment: Moment) -> tuple[Frame, Frame]:
        if "velocity" not in self._functions:
            return self._otherwise.taxis(moment)
        east, north = self._around.evaluate("velocity", self._functions["velocity"], moment)
        return self._scaled(east, "taxis_u"), self._scaled(north, "taxis_v")

    def diffusivity(self, moment: Moment) -> tuple[Frame, Frame]:
        if "diffusivity" not in self._functions:
            return self._otherwise.diffusivity(moment)
        both = self._scaled(self._around.evaluate("diffusivity", self._functions["diffusivity"], moment), "diffusivity")
        return self._scaled(both[0], "diffusivity_x"), self._scaled(both[-1], "diffusivity_y")


class WrittenMortality(BlendedHazard):
    def __init__(self, around: Surroundings, key: str, function: MapFunction, scale: float) -> None:
        self.name, self.kind = key.replace("_", " "), "fishing" if key == "fishing_mortality" else "natural"
        self.lattice, self._around, self._key, self._function = around.layers.grid, around, key, function
        self._scale = scale

    def _knots(self, start: float, end: float, release: float) -> tuple[Seconds, Sequence[Hashable]]:
        return self._around.schedule.knots(start, end, release)

    def _frame(self, key: Moment) -> Frame:
        return self._around.evaluate(self._key, self._function, key)[0]

    def _factor(self, at_liberty: Seconds) -> float:
        return self._scale


def _as_map(returned: Any, like: xr.DataArray, where: str) -> np.ndarray:
    try:
        if isinstance(returned, xr.DataArray):
            returned = xr.align(returned, like, join="exact")[0].broadcast_like(like).transpose("lat", "lon")
        if returned is None or np.shape(returned) not in ((), like.shape):
            raise ValueError
        return np.broadcast_to(np.asarray(returned, float), like.shape)
    except (ValueError, TypeError):
        shape = dict(returned.sizes) if isinstance(returned, xr.DataArray) else type(returned).__name__
        raise InputError(
            f"{where}: must return numbers, or maps on the lat and lon of the fields that it is given, not {shape}."
        ) from None
