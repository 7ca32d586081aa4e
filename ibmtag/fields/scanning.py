"""One pass over the frames that a run will use, before it starts, and a watch on their files while it lasts."""

import hashlib
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ibmtag.common.dates import MONTH, to_datetime64
from ibmtag.common.files import stamp
from ibmtag.fields.assembly import Assembly
from ibmtag.fields.reading.field import Field, Source, extremes
from ibmtag.fields.reading.timeline import linear_shares

_DATES, _CELLS = 4, 5_000  # enough for typical values


class Scan(NamedTuple):
    """Speeds are of current plus taxis in m/s, diffusivities in m2/s. Typical values are medians over the sea."""

    fingerprint: str
    max_speed: float
    typical_speed: float
    typical_diffusivity: float


class _Frames(NamedTuple):
    """What reading some frames of one field found."""

    digest: str
    greatest: float
    checksums: dict[tuple[int, int], int]


_scans: WeakKeyDictionary[Assembly, dict[tuple, Scan]] = WeakKeyDictionary()
_frames_read: WeakKeyDictionary[Assembly, dict[str, _Frames]] = WeakKeyDictionary()


def scan(parts: Assembly, start: float, end: float, fingerprint: bool) -> Scan:
    """Each window is scanned once, however many simulations use these fields."""
    done, window = _scans.setdefault(parts, {}), (start, end, fingerprint)
    if window not in done:
        done[window] = _scan(parts, *window)
    return done[window]


def _scan(parts: Assembly, start: float, end: float, fingerprint: bool) -> Scan:
    digest = hashlib.sha256()

    def record(*items: Any) -> None:
        for item in items if fingerprint else ():
            digest.update(_bytes(item))

    age = parts.release_age
    record(parts.grid, parts.land, parts.edge, bool(parts.invented), age, sorted(parts.scales.items()))
    record(parts.species.model_dump_json())
    for fleet in parts.fleets:
        record(fleet.fleet.model_dump_json(exclude={"effort"}), fleet.lattice)
        first, last = to_datetime64([start, end]).astype("datetime64[M]")
        for month in np.arange(first, last + 1) if fingerprint else ():
            record(fleet.effort.frame(month))

    fastest = 0.0
    for name, field in parts.read.items():
        if field in parts.acting or (fingerprint and field in parts.seeding):
            times, frames = field.timeline.around(start, end)
            ages = _age_classes(field, age, age + (end - start) / MONTH)
            found = _read_frames(parts, name, [(i, j) for i in np.unique(frames).tolist() for j in ages], fingerprint)
            record(name, field.lattice, field.scale, times, frames, field.ages, found.digest)
            fastest = max(fastest, found.greatest)

    speed, diffusivity = _sample(parts, start, end)
    return Scan(
        digest.hexdigest() if fingerprint else "",
        float(max(speed.max(), fastest)),
        float(np.median(speed)),
        float(np.median(diffusivity)),
    )


def _bytes(item: Any) -> Any:
    return np.ascontiguousarray(item).data if isinstance(item, np.ndarray) else repr(item).encode()


def _read_frames(parts: Assembly, name: str, frames: Sequence[tuple[int, int]], fingerprint: bool) -> _Frames:
    """Scenarios that are open together and read the same unchanged files in the same way read them once."""
    field = parts.read[name]
    key = ""
    if fingerprint and (files := _files(field)):
        how = parts.settings.model_dump_json(exclude_unset=True, include={"fields"})
        grids = parts.grid, hashlib.sha256(_bytes(parts.land)).digest(), field.lattice
        key = repr((name, frames, how, grids, field.origin, field.scale, [stamp(file) for file in files]))
        for read in list(_frames_read.values()):
            if key in read:
                field._checksums.update(read[key].checksums)
                return read[key]
    digest, greatest = hashlib.sha256(), 0.0
    for frame in frames:
        values = parts.layers.frame(name, *frame)
        if fingerprint:
            digest.update(_bytes(values))
        if name in ("u", "v"):
            greatest = max(greatest, *np.abs(extremes(values)))
    found = _Frames(digest.hexdigest(), greatest, dict(field._checksums))
    if key:
        _frames_read.setdefault(parts, {})[key] = found
    return found


def _files(field: Field) -> list[Path]:
    if not isinstance(field.source, Source):
        return []
    stores = (piece.store for pieces in field.source.frames for piece in pieces[:1])
    return [Path(label) for label in dict.fromkeys(store.label for store in stores if store.on_disk)]


class FileWatch:
    """Notices that a field's file has other values than when it was scanned, even if all its frames are in memory."""

    def __init__(self, fields: Any) -> None:
        self._files = {field: _files(field) for field in fields._parts.read.values()}
        self._stamps, self._due = self._take_stamps(), 0.0

    def _take_stamps(self) -> dict[Path, tuple]:
        return {file: stamp(file) for file in {file for files in self._files.values() for file in files}}

    def check(self) -> None:
        began, stamps = time.monotonic(), self._take_stamps()
        self._due = began + 100 * (time.monotonic() - began)
        for field, files in self._files.items():
            if any(stamps[file] != self._stamps[file] for file in files):
                for frame in list(field._checksums):
                    field.read(*frame)  # which refuses values that differ from the first reading
        self._stamps = stamps

    def check_if_due(self) -> None:
        """Often, but for no more than a hundredth of the time."""
        if time.monotonic() >= self._due:
            self.check()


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
