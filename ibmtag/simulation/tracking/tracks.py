"""`track`: the paths and fates of fish released at given positions."""

from __future__ import annotations  # or help() spells out ArrayLike in full

import os
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ibmtag import __version__
from ibmtag.common.dates import to_datetime64
from ibmtag.common.errors import require_seed
from ibmtag.common.parallel import usable_cores
from ibmtag.engine.history import OBSERVED
from ibmtag.engine.particles import BadStartError
from ibmtag.fields import Fields, open_fields
from ibmtag.simulation.checks.step_checks import warn_if_many_at_edge, warn_if_step_too_long
from ibmtag.simulation.running.frames import FrameCache
from ibmtag.simulation.running.particle_set import ParticleSet
from ibmtag.simulation.tracking.arguments import (
    Floats,
    explain_bad_start,
    group_by_release,
    observation_times,
    parse_duration,
    parse_names,
    parse_positions,
    parse_releases,
    require_size,
)
from ibmtag.simulation.tracking.backward import reversed_frames
from ibmtag.simulation.tracking.legs import remember_ends, warn_if_continued
from ibmtag.simulation.tracking.samples import Sampler

FEWEST_FOR_THREADS = 4_000  # particles

# In the order of the engine's OBSERVED.
VARIABLES = {
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
    "survival": {"long_name": "probability of being alive and on the grid", "units": "1"},
    "recapture": {"long_name": "probability of having been caught and reported", "units": "1"},
    "caught": {"long_name": "probability of having been caught", "units": "1"},
    "dead": {"long_name": "probability of having died naturally", "units": "1"},
    "left": {"long_name": "probability of having left by an open edge", "units": "1"},
}

_prepared: WeakKeyDictionary[Fields, tuple[bool, FrameCache, dict]] = WeakKeyDictionary()


def track(
    fields: Any,
    lon: ArrayLike,
    lat: ArrayLike,
    start: Any,
    duration: Any,
    step: Any = "1 day",
    every: Any = None,
    seed: int = 1,
    *,
    sample: str | Iterable[str] = (),
    backward: bool = False,
    allow_code: bool = False,
) -> xr.Dataset:
    """Follow one fish from each position, and return the tracks as a CF trajectory dataset.

    Parameters
    ----------
    fields
        Anything that `open_fields` takes. Open it once for several calls: the frames last read are kept with it.
    lon, lat : array_like
        Starting positions at sea, in degrees. Either may be a single number.
    start : date or array of dates
        The date of release, for all the fish or for each. One position with many dates gives a fish for each date.
    duration : str or timedelta
        How long each fish is followed from its own release, such as "360 days". Months follow the calendar.
    step : str or timedelta
        The longest step.
    every : str or timedelta, optional
        The time between observations; by default, the step. The release and the end are always kept.
    seed : int
        A fish's random steps depend only on the seed, its index and the number of the step. So give each call another
        seed, unless the calls are meant to share their luck.
    sample : str or list of str
        Fields to read along the tracks: any that `fields` has or works out, or another variable of its data.
    backward : bool
        Go back in time from `start`, against the velocity. The random walk still spreads the fish, and none dies.
    allow_code : bool
        Whether to run Python code that a study or recipe given as `fields` names.

    Returns
    -------
    xarray.Dataset
        On (trajectory, obs): `lon`, `lat`, `survival`, the cumulative `recapture`, `caught`, `dead` and `left`, the
        sampled fields, and the state variables of per-fish behaviours. `time` is on obs, or on both if `start` is an
        array. Longitudes keep the convention of the input, or of the grid if all lie between 0 and 180. Observation 0
        is the release. A fish that has left by an open edge has no position.

    Examples
    --------
    >>> tracks = track("currents.nc", [155, 160], -5, "2008-01-15", "6 months", sample="u")  # doctest: +SKIP
    >>> tracks.u.mean("obs")  # doctest: +SKIP
    """
    releases, lon, lat = parse_releases(start, *parse_positions(lon, lat))
    duration, step = parse_duration("duration", duration), parse_duration("step", step)
    every = step if every is None else parse_duration("every", every)
    require_seed(seed)
    names, groups, direction = parse_names(sample), group_by_release(releases, len(lon)), -1 if backward else 1
    require_size(duration, step, every, len(lon), len(OBSERVED) + len(names))

    fields = open_fields(fields, allow_code=allow_code)
    states = [(one.name, name, value) for one in fields.per_fish for name, value in one.state.items()]
    require_size(duration, step, every, len(lon), len(OBSERVED) + len(names) + len(states))
    frames, scans = _prepare(fields, bool(backward))
    ids, how = np.arange(len(lon)), {"seed": int(seed), "step": step.seconds}
    try:
        sets = [
            ParticleSet(frames, lon[fish], lat[fish], ids=ids[fish], release=direction * date, **how)  # type: ignore[arg-type]
            for date, fish in groups.items()
        ]
    except BadStartError:
        raise explain_bad_start(fields.grid, fields.land, lon, lat) from None
    schedules = [observation_times(date, duration, every, direction) for date in groups]
    span = min(times.min() for times in schedules), max(times.max() for times in schedules)
    if span not in scans:
        scans[span] = fields.scan(*span, fingerprint=False)
    scan, longest = scans[span], min(step.seconds, every.seconds, duration.seconds)
    warn_if_step_too_long(fields.grid, longest, scan.typical_speed, scan.typical_diffusivity, fastest=scan.max_speed)
    samplers = [Sampler(fields, name, *span) for name in names]
    if random := bool(scan.typical_diffusivity or fields.per_fish):
        warn_if_continued(int(seed), lon, lat)

    at_release = [0, 0, 1, 0, 0, 0, 0, *(value for *_, value in states)]
    history = np.empty((len(lon), max(map(len, schedules)), len(at_release) + len(names)))
    history[:, 0, : len(at_release)] = at_release
    values = np.moveaxis(history, 2, 0)
    for particles, fish, times in zip(sets, groups.values(), schedules, strict=True):
        values[0, fish, 0], values[1, fish, 0] = particles.lon, lat[fish]
        values[:, fish, len(times) :] = np.nan  # months differ in length, and so in their number of observations
        particles.follow(direction * times, history, _pool_for(len(particles)))
        for row, sampler in enumerate(samplers, len(at_release)):
            values[row, fish, : len(times)] = sampler.along(times, *values[:2, fish, : len(times)])
    _restore_longitudes(values[0].T, lon, fields.grid.lon[0])
    warn_if_many_at_edge(sum(np.count_nonzero(one.reached_edge) for one in sets) / len(lon), fields.edge)
    if random:
        remember_ends(int(seed), values[0], values[1])

    dates = (
        _dates_by_fish(groups.values(), schedules, values.shape[1:])
        if np.ndim(releases)
        else to_datetime64(schedules[0])
    )
    source = f"ibmtag {__version__}" + (", on a synthetic ocean" if fields.synthetic else "")
    about = {"source": source, "seed": str(seed), "step": str(step), "edge": fields.edge}
    return _label(_variables(states, samplers), values, dates, about)


def _prepare(fields: Fields, backward: bool) -> tuple[FrameCache, dict]:
    """The frames and scans of the fields last used, kept while they live, so that a second call reads nothing."""
    if (kept := _prepared.get(fields)) is None or kept[0] != backward:
        _prepared.clear()
        kept = _prepared[fields] = backward, reversed_frames(fields) if backward else FrameCache(fields), {}
    return kept[1:]


def _pool_for(particles: int) -> ThreadPoolExecutor | None:
    threads = usable_cores() if particles >= FEWEST_FOR_THREADS else 1
    return _pool(threads, os.getpid()) if threads > 1 else None


@lru_cache(maxsize=1)
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """Kept between calls, since threads take milliseconds to start. A forked process needs threads of its own."""
    return ThreadPoolExecutor(threads, "ibmtag")


def _restore_longitudes(tracks: Floats, given: Floats, grid_west: float) -> None:
    """Where the starts fit both conventions, the grid's decides. Where they fit neither, tracks are continuous."""
    west = -180 if given.min() < 0 or (given.max() <= 180 and grid_west < 0) else 0
    if not west <= given.min() <= given.max() <= west + 360:
        tracks += 360 * np.round((given - tracks[0]) / 360)
    elif not west <= tracks.min() <= tracks.max() < west + 360:
        tracks -= 360 * np.floor((tracks - west) / 360)
    tracks[0] = given


def _variables(states: list[tuple[str, str, float]], samplers: list[Sampler]) -> dict[str, dict[str, str]]:
    """Names and attributes. A name that is taken gains that of its behaviour, or the word "field"."""
    variables = dict(VARIABLES)
    for owner, name, attributes in [
        *((owner, name, {"long_name": f"state variable of {owner}"}) for owner, name, _ in states),
        *(("field", one.name, {"units": one.units} if one.units else {}) for one in samplers),
    ]:
        while name in (*variables, "time", "obs", "trajectory"):
            name = f"{owner}_{name}"
        variables[name] = attributes
    return variables


def _dates_by_fish(groups: Iterable[Any], schedules: list[Floats], shape: tuple[int, ...]) -> np.ndarray:
    dates = np.full(shape, "NaT", "datetime64[ms]")
    for fish, times in zip(groups, schedules, strict=True):
        dates[fish, : len(times)] = to_datetime64(times)
    return dates


def _label(
    variables: dict[str, dict[str, str]], values: Floats, dates: np.ndarray, about: dict[str, str]
) -> xr.Dataset:
    both = "trajectory", "obs"
    arrays = {name: (both, array, variables[name]) for name, array in zip(variables, values, strict=True)}
    coordinates = {
        "trajectory": ("trajectory", np.arange(values.shape[1], dtype=np.int32), {"cf_role": "trajectory_id"}),
        "time": (both[-dates.ndim :], dates, {"standard_name": "time"}),
    }
    tracks = xr.Dataset(arrays, coordinates, {"Conventions": "CF-1.10", "featureType": "trajectory", **about})
    return tracks.set_coords(["lon", "lat"])
