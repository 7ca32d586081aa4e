"""`track`: the paths and fates of fish released at given positions."""

from __future__ import annotations  # or help() spells out ArrayLike in full

import os
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache, partial
from typing import Any
from weakref import WeakKeyDictionary

import numba
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ibmtag import __version__
from ibmtag.common.dates import to_datetime64, to_seconds
from ibmtag.common.errors import InputError, require_seed
from ibmtag.engine.particles import BadStartError
from ibmtag.fields import Fields, open_fields
from ibmtag.simulation.checks.step_checks import warn_if_many_at_edge, warn_if_step_too_long
from ibmtag.simulation.running.frames import FrameCache
from ibmtag.simulation.running.particle_set import ParticleSet
from ibmtag.simulation.tracking.arguments import (
    Floats,
    explain_bad_start,
    observation_times,
    parse_duration,
    parse_positions,
)

FEWEST_FOR_THREADS = 4_000  # particles

VARIABLES = {
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
    "survival": {"long_name": "probability of being alive and on the grid", "units": "1"},
    "recapture": {"long_name": "probability of having been caught and reported", "units": "1"},
    "caught": {"long_name": "probability of having been caught", "units": "1"},
    "dead": {"long_name": "probability of having died naturally", "units": "1"},
    "left": {"long_name": "probability of having left by an open edge", "units": "1"},
}
_IN_PARTICLE_SET = {"survival": "alive", "recapture": "recaptured"}

_prepared: WeakKeyDictionary[Fields, tuple[FrameCache, dict]] = WeakKeyDictionary()


def track(
    fields: Any,
    lon: ArrayLike,
    lat: ArrayLike,
    start: Any,
    duration: Any,
    step: Any = "1 day",
    every: Any = None,
    seed: int = 1,
) -> xr.Dataset:
    """Follow one fish from each position, and return the tracks as a CF trajectory dataset.

    `fields` is anything that `open_fields` takes. `start` is a date; `duration`, `step` and `every` are lengths of time
    such as "30 days". Tracks are kept at the release, after each `every` (by default each step) and at the end.

    `lon`, `lat`, `survival` and the cumulative `recapture`, `caught`, `dead` and `left` lie on (trajectory, obs).
    Longitudes keep the convention of the input. A fish that has left by an open edge has no position.
    The work is shared among `numba.get_num_threads()` threads, whose number does not change the result.
    """
    lon, lat = parse_positions(lon, lat)
    duration, step = parse_duration("duration", duration), parse_duration("step", step)
    every = step if every is None else parse_duration("every", every)
    release = to_seconds(start)
    if np.ndim(release):
        raise InputError("start must be one date. Call track once for each release date.")
    require_seed(seed)
    times = observation_times(release, duration, step, every, len(lon))

    fields = open_fields(fields)
    frames, scans = _prepare(fields)
    try:
        particle_set = ParticleSet(
            frames, lon, lat, ids=np.arange(len(lon)), seed=int(seed), release=release, step=step.seconds
        )
    except BadStartError:
        raise explain_bad_start(fields.grid, fields.land, lon, lat) from None
    if (span := (release, times[-1])) not in scans:
        scans[span] = fields.scan(*span, fingerprint=False)
    scan, longest = scans[span], min(step.seconds, every.seconds, duration.seconds)
    warn_if_step_too_long(fields.grid, longest, scan.typical_speed, scan.typical_diffusivity, fastest=scan.max_speed)

    values = _follow(particle_set, times, fields.edge == "open")
    _restore_longitudes(values["lon"], lon, fields.grid.lon[0])
    values["lat"][0] = lat
    warn_if_many_at_edge(particle_set.reached_edge.mean(), fields.edge)
    source = f"ibmtag {__version__}" + (", on a synthetic ocean" if fields.synthetic else "")
    return _label(values, times, {"source": source, "seed": str(seed), "step": str(step), "edge": fields.edge})


def _prepare(fields: Fields) -> tuple[FrameCache, dict]:
    """The frames and scans of the fields last used, kept while they live, so that a second call reads nothing."""
    if (kept := _prepared.get(fields)) is None:
        _prepared.clear()
        kept = _prepared[fields] = FrameCache(fields), {}
    return kept


@lru_cache(maxsize=1)
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """Kept between calls, since threads take milliseconds to start. A forked process needs threads of its own."""
    return ThreadPoolExecutor(threads, "ibmtag")


def _follow(particle_set: ParticleSet, times: Floats, open_edge: bool) -> dict[str, Floats]:
    """Each variable on (obs, trajectory)."""
    values = {name: np.zeros((len(times), len(particle_set))) for name in VARIABLES}
    values["lon"][0], values["survival"][0] = particle_set.lon, 1
    changing = [name for name in VARIABLES if open_edge or name != "left"]

    def observe(number: int, name: str) -> None:
        values[name][number] = getattr(particle_set, _IN_PARTICLE_SET.get(name, name))
        if open_edge and name in ("lon", "lat"):
            values[name][number, particle_set.reached_edge] = np.nan

    threads = numba.get_num_threads() if len(particle_set) >= FEWEST_FOR_THREADS else 1
    pool = _pool(threads, os.getpid()) if threads > 1 else None
    for number in range(1, len(times)):
        particle_set.advance(times[number], pool=pool)
        list((pool.map if pool else map)(partial(observe, number), changing))
    return values


def _restore_longitudes(tracks: Floats, given: Floats, grid_west: float) -> None:
    """Where the starts fit both conventions, the grid's decides. Where they fit neither, tracks are continuous."""
    west = -180 if given.min() < 0 or (given.max() <= 180 and grid_west < 0) else 0
    if not west <= given.min() <= given.max() <= west + 360:
        tracks += 360 * np.round((given - tracks[0]) / 360)
    elif not west <= tracks.min() <= tracks.max() < west + 360:
        tracks -= 360 * np.floor((tracks - west) / 360)
    tracks[0] = given


def _label(values: dict[str, Floats], times: Floats, attributes: dict[str, str]) -> xr.Dataset:
    variables = {name: (("trajectory", "obs"), values[name].T, VARIABLES[name]) for name in VARIABLES}
    coordinates = {
        "trajectory": ("trajectory", np.arange(values["lon"].shape[1], dtype=np.int32), {"cf_role": "trajectory_id"}),
        "time": ("obs", to_datetime64(times), {"standard_name": "time"}),
    }
    tracks = xr.Dataset(variables, coordinates, {"Conventions": "CF-1.10", "featureType": "trajectory", **attributes})
    return tracks.set_coords(["lon", "lat"])
