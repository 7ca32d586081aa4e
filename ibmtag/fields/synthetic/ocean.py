"""The built-in ocean: real coasts, and invented currents, habitat and fishing. No year in it is the real year."""

import threading
from functools import lru_cache, partial
from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pydantic import Field
from scipy import ndimage

from ibmtag.coast import land_on
from ibmtag.common.grid import RegularGrid
from ibmtag.common.settings import Settings
from ibmtag.fields.reading.lazy import lazy_frames
from ibmtag.fields.synthetic import patterns
from ibmtag.fields.synthetic.currents import SyntheticCurrents

EXTENTS = {"western pacific": (110, 210, -40, 35), "pacific": (120, 290, -40, 50)}  # west, east, south, north
MONTHS = np.arange("1900-01", "2200-01", dtype="datetime64[M]")

_VARIABLES = {
    "u": ("m/s", "eastward current"),
    "v": ("m/s", "northward current"),
    "habitat": ("1", "habitat index"),
    "density": ("1/m^2", "density of fish"),
    "fishing_mortality": ("1/s", "fishing mortality"),
}
_BUILDING = threading.Lock()


class SyntheticSettings(Settings):
    """The `[synthetic]` table."""

    ocean: Literal["western pacific", "pacific"] = Field(
        default="western pacific",
        description='"western pacific" is 110°E to 150°W by 40°S to 35°N; "pacific" is 120°E to 70°W by 40°S to 50°N.',
    )
    resolution: float = Field(
        default=0.25, ge=0.125, le=2, description="The side of a cell in degrees, from 0.125 to 2."
    )


def synthetic_ocean(settings: SyntheticSettings | None = None) -> xr.Dataset:
    """Canonical fields on the 15th of every month from 1900 to 2199. Select times first: frames are made when read."""
    settings = settings or SyntheticSettings()
    grid, land = _domain(settings)
    variables = {
        name: xr.Variable(
            ("time", "lat", "lon"),
            lazy_frames((MONTHS.size, *grid.shape), partial(_frame, settings, name)),
            {"units": units, "long_name": f"synthetic {meaning}"},
        )
        for name, (units, meaning) in _VARIABLES.items()
    }
    variables["land"] = xr.Variable(("lat", "lon"), land.copy(), {"units": "1", "long_name": "land"})
    coords = {
        "time": (MONTHS + np.timedelta64(14, "D")).astype("datetime64[ns]"),
        "lat": ("lat", grid.lat, {"units": "degrees_north"}),
        "lon": ("lon", grid.lon, {"units": "degrees_east"}),
    }
    return xr.Dataset(variables, coords, {"title": f"Synthetic ocean: {settings.ocean.title()}", "synthetic": 1})


def _frame(settings: SyntheticSettings, name: str, month: int) -> NDArray:
    grid, land = _domain(settings)
    year = 1970 + (MONTHS[month].astype(int) + 0.5) / 12
    if name in ("u", "v"):
        with _BUILDING:  # threads wait for one solution instead of each making its own
            currents = _currents(settings)
        return currents.eastward(year) if name == "u" else currents.northward(year)
    if name == "habitat":
        return patterns.habitat(grid, year)
    pattern = patterns.density if name == "density" else patterns.fishing_mortality
    return np.where(land, 0, pattern(grid, year))


@lru_cache(maxsize=4)
def _domain(settings: SyntheticSettings) -> tuple[RegularGrid, NDArray[np.bool_]]:
    """The grid and its land, which takes in any water that a fish could not reach from the open ocean."""
    west, east, south, north = EXTENTS[settings.ocean]
    cell = settings.resolution
    grid = RegularGrid(west, south, cell, cell, round((east - west) / cell), round((north - south) / cell))
    waters, _ = ndimage.label(~land_on(grid))
    return grid, waters != np.bincount(waters[waters > 0]).argmax()


@lru_cache(maxsize=4)
def _currents(settings: SyntheticSettings) -> SyntheticCurrents:
    return SyntheticCurrents(*_domain(settings))
