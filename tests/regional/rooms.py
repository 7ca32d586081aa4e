"""Two basins joined by a strait. Fish mix within each in days and between them in months, and F is even in each."""

import numpy as np
import pandas as pd
import xarray as xr

from ibmtag import load_study
from tests.studies import ON_FILE, write_study

FISHING, NATURAL = {"west": 0.2, "east": 0.04}, 0.1  # per month
REGIONS = [{"name": "west", "box": [140, 145.5, -5, 5]}, {"name": "east", "box": [145.5, 151, -5, 5]}]
ROOMS = ON_FILE | {
    "name": "Two basins",
    "time": {"start": "2008-01-01", "periods": 6, "releases": 4, "step": "12 hours"},
    "region": {"box": [140, 151, -5, 5]},
    "regions": REGIONS,
    "sites": [  # each covers its basin, so the tags start mixed
        {"name": "West", "lon": 142.25, "lat": 0.25, "size": 3.5, "tags": 4000},
        {"name": "East", "lon": 148.75, "lat": 0.25, "size": 3.5, "tags": 1000},
    ],
    "particles": {"per_site": 4000, "unmarked": 8000},
    "analysis": {"recapture_areas": {"percent": []}, "draws": 0},
}
FEW = {"per_site": 200, "unmarked": 400}


def rooms(folder, **changes):
    lon, lat = np.arange(140.25, 151, 0.5), np.arange(-1.75, 2.5, 0.5)
    time = pd.date_range("2007-12-01", periods=9, freq="MS")
    _, y, x = np.meshgrid(time, lat, lon, indexing="ij")
    sea = (abs(y - 0.25) < 1.9) & (abs(x - 145.5) < 5) & ((abs(x - 145.5) > 1.5) | (y == 0.25))
    fields = {
        "u": (0.0, "m/s"),
        "v": (0.0, "m/s"),
        "diffusivity": (25_000, "m^2/s"),
        "density": (1.0, "1/km^2"),
        "fishing_mortality": (np.where(x < 145.5, *FISHING.values()), "1/month"),
        "natural_mortality": (NATURAL, "1/month"),
    }
    variables = {
        name: (("time", "lat", "lon"), np.where(sea, values, np.nan), {"units": units})
        for name, (values, units) in fields.items()
    }
    xr.Dataset(variables, {"time": time, "lat": lat, "lon": lon}).to_netcdf(folder / "ocean.nc")
    return load_study(write_study(folder, ROOMS, **changes))
