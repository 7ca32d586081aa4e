"""The arguments of `track`, parsed and checked."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ibmtag.common import limits
from ibmtag.common.dates import Duration
from ibmtag.common.errors import InputError
from ibmtag.common.grid import RegularGrid
from ibmtag.simulation.running.particle_set import count_steps

Floats = NDArray[np.float64]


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


def observation_times(start: float, duration: Duration, step: Duration, every: Duration, particles: int) -> Floats:
    """The release, each multiple of `every`, and the end."""
    steps = duration.seconds / min(step.seconds, every.seconds)
    limits.require_within(
        steps, limits.STEPS, "steps in duration", "Use a longer step and every, or a shorter duration."
    )
    end = duration.after(start)
    # Calendar months differ in length, so count by the shortest and drop those past the end.
    most = count_steps(end - start, every.seconds * (0.9 if every.months else 1))
    times = np.array([every.after(start, number) for number in range(most)])
    times = np.append(times[(times < end - 1e-3) | (times == start)], end)
    limits.require_within(
        particles * len(times),
        limits.TRACK_POINTS,
        "points to keep (particles times observations)",
        'Keep fewer with a longer `every`, such as every="30 days", or track fewer particles at a time.',
    )
    return times
