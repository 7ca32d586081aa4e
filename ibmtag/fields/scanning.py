"""One pass over the frames that a run will use, before it starts."""

import hashlib
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibmtag.common.dates import MONTH, to_datetime64
from ibmtag.fields.assembly import Assembly
from ibmtag.fields.reading.field import Field, extremes
from ibmtag.fields.reading.timeline import linear_shares

_DATES, _CELLS = 4, 5_000  # enough for typical values


class Scan(NamedTuple):
    """Speeds are of current plus taxis in m/s, diffusivities in m2/s. Typical values are medians over the sea."""

    fingerprint: str
    max_speed: float
    typical_speed: float
    typical_diffusivity: float


def scan(parts: Assembly, start: float, end: float, fingerprint: bool) -> Scan:
    digest = hashlib.sha256()

    def record(*items: Any) -> None:
        for item in items if fingerprint else ():
            digest.update(np.ascontiguousarray(item).data if isinstance(item, np.ndarray) else repr(item).encode())

    age = parts.release_age
    record(parts.grid, parts.land, parts.edge, bool(parts.invented), age, sorted(parts.scales.items()))
    record(parts.species.model_dump_json())
    for fleet in parts.fleets:
        record(fleet.fleet.model_dump_json(exclude={"effort"}), fleet.lattice)
        first, last = to_datetime64([start, end]).astype("datetime64[M]")
        for month in np.arange(first, last + 1) if fingerprint else ():
            record(fleet.effort.frame(month))

    greatest = dict.fromkeys(("u", "v"), 0.0)
    for name, field in parts.read.items():
        if field in parts.acting or (fingerprint and field in parts.seeding):
            times, frames = field.timeline.around(start, end)
            record(name, field.lattice, field.scale, times, frames, field.ages)
            for frame in np.unique(frames).tolist():
                for index in _age_classes(field, age, age + (end - start) / MONTH):
                    record(values := parts.layers.frame(name, frame, index))
                    if name in greatest:
                        greatest[name] = max(greatest[name], *np.abs(extremes(values)))

    speed, diffusivity = _sample(parts, start, end)
    return Scan(
        digest.hexdigest() if fingerprint else "",
        float(max(speed.max(), greatest["u"], greatest["v"])),
        float(np.median(speed)),
        float(np.median(diffusivity)),
    )


def _age_classes(field: Field, youngest: float, oldest: float) -> range:
    if not field.ages.size:
        return range(1)
    return range(linear_shares(field.ages, youngest)[0][0], linear_shares(field.ages, oldest)[-1][0] + 1)


def _sample(parts: Assembly, start: float, end: float) -> tuple[NDArray, NDArray]:
    """Speed and diffusivity in some sea cells on a few dates, for fish released at the start."""
    sea = np.flatnonzero(~parts.land)
    cells = sea[:: len(sea) // _CELLS + 1]
    keys = {pair[0] for pair in parts.movement.blend(np.linspace(start, end, _DATES), start).keys}
    u, v, across, along = np.stack([[part.take(cells) for part in parts.movement.frame(key)] for key in keys], axis=1)
    return np.hypot(u, v), np.maximum(across, along)
