"""The synthetic workload of the kernel benchmarks: the Pacific at 1/4 degree, 100,000 fish, 60 daily steps."""

import time
from typing import Any, NamedTuple

import numba
import numpy as np
import xarray as xr

import ibmtag

PARTICLES, STEPS = 100_000, 60
START = "2008-01-15"
CASES = ("open", "coast")


class Timing(NamedTuple):
    seconds: float
    survival: float
    capture: float

    @property
    def rate(self) -> float:
        """Millions of particle-steps a second."""
        return PARTICLES * STEPS / self.seconds / 1e6


def make_ocean(case: str) -> xr.Dataset:
    """Case "open" has four islands. Case "coast" is an archipelago, with an island about every two degrees."""
    lon, lat = np.arange(120.125, 290, 0.25), np.arange(-39.875, 50, 0.25)
    x, y, season = lon, lat[:, None], np.arange(13)[:, None, None] * np.pi / 6
    if case == "open":
        islands = ((150, -5, 2), (165, 8, 1.5), (178, -10, 1.5), (190, 3, 1))
        land = np.any([np.hypot(x - east, y - north) < radius for east, north, radius in islands], axis=0)
    else:
        land = np.sin(2 * x) * np.sin(2 * y) > 0.6
    moving = {
        "u": (0.42 * np.sin(x / 5 + season) * np.cos(y / 5), "m/s"),
        "v": (-0.42 * np.cos(x / 5 + season) * np.sin(y / 5), "m/s"),
        "diffusivity": (1.55e4 + 1.45e4 * np.sin(x / 7 - season) * np.cos(y / 4), "m2/s"),
        "fishing_mortality": (0.004 * np.sin(x / 6 + season) ** 2 * np.exp(-((y / 12) ** 2)), "1/day"),
        "natural_mortality": (0.005 + 0.002 * np.cos(x / 9) * np.cos(y / 6 + season), "1/day"),
    }
    variables: dict[str, Any] = {
        name: (("time", "lat", "lon"), values.astype(np.float32), {"units": units})
        for name, (values, units) in moving.items()
    }
    variables["land"] = (("lat", "lon"), land.astype(np.int8), {"units": "1"})
    months = (np.datetime64(START, "M") + np.arange(13)).astype("datetime64[ns]") + np.timedelta64(14, "D")
    return xr.Dataset(variables, {"time": months, "lat": lat, "lon": lon})


def make_starts(ocean: xr.Dataset) -> np.ndarray:
    """Longitudes and latitudes at sea, in random order, that both programs hold exactly."""
    starts = (
        np.random.default_rng(1).uniform((140, -15), (200, 15), (2 * PARTICLES, 2)).astype(np.float32).astype(float)
    )
    column, row = ((starts - (120, -40)) * 4).astype(int).T
    return starts[ocean.land.values[row, column] == 0][:PARTICLES].T.copy()


def time_track(fields: Any, starts: np.ndarray, threads: int = 1) -> Timing:
    numba.set_num_threads(threads)
    began = time.perf_counter()
    tracks = ibmtag.track(fields, *starts, start=START, duration=f"{STEPS} days", step="1 day", every=f"{STEPS} days")
    seconds = time.perf_counter() - began
    return Timing(seconds, float(tracks.survival[:, -1].mean()), float(tracks.recapture[:, -1].mean()))


def median(timings: list[Timing]) -> Timing:
    return Timing(*np.median(timings, axis=0))
