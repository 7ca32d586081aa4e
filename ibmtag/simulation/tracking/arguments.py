"""The arguments of `track`, parsed and checked."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ibmtag.common import limits
from ibmtag.common.dates import Duration, to_seconds
from ibmtag.common.errors import InputError
from ibmtag.common.grid import RegularGrid
from ibmtag.engine.history import OBSERVED
from ibmtag.simulation.running.particle_set import count_steps

Floats = NDArray[np.float64]

RELEASE_DATES = 100_000


def parse_duration(name: str, value: Any) -> Duration:
    try:
        return Duration.parse(value)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def parse_positions(lon: ArrayLike, lat: ArrayLike) -> tuple[Floats, Floats]:
    try:
        east: Floats = np.ma.filled(np.ma.asarray(lon, float), np.nan)
        north: Floats = np.ma.filled(np.ma.asarray(lat, float), np.nan)
    except (TypeError, ValueError):
        raise InputError("lon and lat must be numbers, in degrees east and north.") from None
    if east.shape != north.shape and 1 not in (east.size, north.size):
        raise InputError(f"lon has shape {east.shape} and lat has {north.shape}. Give one of each for every particle.")
    if not (east.size and north.size):
        raise InputError("lon and lat are empty. Give at least one position.")
    east, north = np.broadcast_arrays(east.ravel(), north.ravel())
    return east, north


def explain_bad_start(grid: RegularGrid, land: NDArray[np.bool_], lon: Floats, lat: Floats) -> InputError:
    """The error for positions that the engine has refused."""
    bad, problem = ~(np.isfinite(lon) & np.isfinite(lat)), "missing. Leave them out."
    if not bad.any():
        distribution = grid.sample(land.astype(np.int8), lon, lat, outside=-1)
        bad, problem = distribution > 0, "on land in these fields. Move them to sea, or leave them out."
        if (distribution < 0).any():
            bad, problem = (
                distribution < 0,
                f"off the grid ({grid.bounds_text}). Correct lon and lat, or use wider fields.",
            )
    first = bad.argmax()
    return InputError(
        f"lon, lat: {bad.sum():,} of {bad.size:,} starting positions, the first being lon {lon[first]:g}, "
        f"lat {lat[first]:g} at index {first}, are {problem}"
    )


def parse_releases(start: Any, lon: Floats, lat: Floats) -> tuple[float | Floats, Floats, Floats]:
    """One date, or one for each fish. A single position is repeated for each date."""
    if not np.ndim(start):
        return to_seconds(start[()] if isinstance(start, np.ndarray) else start), lon, lat
    dates = np.asarray(start).ravel()
    if not dates.size or (dates.size != lon.size and 1 not in (dates.size, lon.size)):
        raise InputError(f"start has {dates.size:,} dates for {lon.size:,} positions. Give one, or one for each fish.")
    try:
        if dates.dtype.kind == "M" and not np.isnat(dates).any():
            releases = to_seconds(dates)
        else:
            seconds = lru_cache(maxsize=None)(to_seconds)
            releases = np.array([seconds(date) for date in (dates if dates.dtype.kind == "M" else dates.tolist())])
    except InputError as error:
        raise InputError(f"start: {error}") from None
    releases, lon, lat = np.broadcast_arrays(releases, lon, lat)
    return releases, lon, lat


def parse_names(sample: Any) -> list[str]:
    names = [sample] if isinstance(sample, str) or not isinstance(sample, Iterable) else list(sample)
    if not all(isinstance(name, str) for name in names):
        raise InputError('sample must be names of fields, as in sample=["temperature"].')
    return list(dict.fromkeys(names))


def group_by_release(releases: float | Floats, count: int) -> dict[float, NDArray[np.intp] | slice]:
    """The fish of each date, in order of time."""
    if not np.ndim(releases):
        return {float(releases): slice(count)}
    order = np.argsort(releases, kind="stable")
    dates, firsts = np.unique(np.asarray(releases)[order], return_index=True)
    limits.require_within(len(dates), RELEASE_DATES, "start: different dates", "Round them, or use several calls.")
    return dict(zip(dates.tolist(), np.split(order, firsts[1:]), strict=True))


def require_size(duration: Duration, step: Duration, every: Duration, particles: int, variables: int) -> None:
    steps = duration.seconds / min(step.seconds, every.seconds)
    limits.require_within(
        steps, limits.STEPS, "steps in duration", "Use a longer step and every, or a shorter duration."
    )
    limits.require_within(
        particles * (1 + count_steps(duration.seconds, every.seconds)),
        limits.TRACK_POINTS * len(OBSERVED) // variables,
        "points to keep (particles times observations)",
        'Keep fewer with a longer `every`, such as every="30 days", or track fewer particles at a time.',
    )


def observation_times(start: float, duration: Duration, every: Duration, direction: int) -> Floats:
    """The release, each multiple of `every`, and the end. `direction` is -1 for going back in time."""
    end = duration.after(start, direction)
    # Calendar months differ in length, so count by the shortest and drop those past the end.
    numbers = direction * np.arange(count_steps(abs(end - start), every.seconds * (0.9 if every.months else 1)))
    times = (
        np.array([every.after(start, n) for n in numbers.tolist()]) if every.months else start + numbers * every.seconds
    )
    return np.append(times[(direction * (end - times) > 1e-3) | (times == start)], end)
