"""Fields as labelled xarray objects, for people to look at."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ibmtag.common.dates import to_datetime64
from ibmtag.common.grid import RegularGrid
from ibmtag.fields.assembly import Assembly
from ibmtag.fields.catalog import KINDS, MOVEMENT
from ibmtag.fields.fish.habitat import Habitat
from ibmtag.fields.fish.hazards import rate_at
from ibmtag.fields.fish.schedule import Moment
from ibmtag.fields.gridding.resampling import Frame
from ibmtag.fields.reading.field import Field
from ibmtag.fields.reading.lazy import lazy_frames


def on_grid(name: str, values: Any, grid: RegularGrid, **leading: Any) -> xr.DataArray:
    coordinates = {
        **leading,
        "lat": ("lat", grid.lat, {"units": "degrees_north"}),
        "lon": ("lon", grid.lon, {"units": "degrees_east"}),
    }
    variable = xr.Variable(list(coordinates), values, {"units": KINDS[name].units})
    return xr.Dataset({name: variable}, coordinates)[name]


def canonical(field: Field) -> xr.DataArray:
    if field.constant:
        return xr.DataArray(field.read()[0, 0], name=field.name, attrs={"units": KINDS[field.name].units})
    return _lazy(field.name, field.read, field.lattice, field.timeline.times, field.ages, field.timeline.repeats)


def made_habitat(habitat: Habitat, grid: RegularGrid, land: NDArray[np.bool_], age: float) -> xr.DataArray:
    """On the times of its parts, within the dates that they share."""
    varying = [field.timeline for field in habitat.fields if not field.timeline.steady]
    dated = [timeline for timeline in varying if not timeline.repeats] or varying[:1]
    times = np.unique(np.concatenate([[], *(timeline.times for timeline in dated)]))
    for timeline in dated:
        times = times[(times >= timeline.times[0]) & (times <= timeline.times[-1])]
    frame = partial(_habitat_frame, habitat, land, times, age)
    return _lazy("habitat", frame, grid, times, np.empty(0), any(timeline.repeats for timeline in dated))


def _habitat_frame(habitat: Habitat, land: NDArray[np.bool_], times: NDArray, age: float, time: int = 0) -> Frame:
    return np.where(land, np.nan, habitat.at(Moment(float(times[time]) if times.size else None, age)))


def _lazy(
    name: str, frame: Callable[..., Frame], grid: RegularGrid, times: NDArray, ages: NDArray, repeats: bool
) -> xr.DataArray:
    leading: dict[str, Any] = {}
    if times.size:
        leading["time"] = ("time", to_datetime64(times), {"climatology": "repeats every year"} if repeats else {})
    if ages.size:
        leading["age"] = ("age", ages, {"units": "month"})
    shape = (*(len(values) for _, values, _ in leading.values()), *grid.shape)
    return on_grid(name, lazy_frames(shape, frame if times.size else partial(frame, 0)), grid, **leading)


def snapshot(parts: Assembly, time: float, release: float, density: NDArray) -> xr.Dataset:
    grid, movement, moment = parts.grid, parts.movement, parts.moment(time, release)
    for field in movement.fields + (parts.habitat.fields if parts.habitat else []):
        field.timeline.require_cover(time, time, field.where)
    names = [name for name in MOVEMENT if name != "diffusivity"]
    frames = (
        *movement.current(moment),
        *movement.taxis(moment),
        *movement.drift(moment),
        *movement.diffusivity(moment),
    )
    maps: dict[str, Any] = dict(zip(names, frames, strict=True))
    if parts.habitat:
        maps["habitat"] = parts.habitat.at(moment)
    maps |= {"density": density, "fishing_mortality": 0.0, "natural_mortality": 0.0}
    for hazard in parts.hazards:
        maps[f"{hazard.kind}_mortality"] += rate_at(hazard, time, release, grid)
    arrays = {name: on_grid(name, np.where(parts.land, np.nan, values), grid) for name, values in maps.items()}
    attributes = {"synthetic": 1} if parts.invented else {}
    return xr.Dataset({**arrays, "land": on_grid("land", parts.land, grid)}, {"time": to_datetime64(time)}, attributes)
