"""One ocean under other fishing: that of another year, or of other fleets."""

import hashlib
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibmtag.common.dates import DAY, to_datetime64, to_seconds
from ibmtag.fields.forcing import Blend, Hazard
from ibmtag.fields.ocean import Fields
from ibmtag.fields.scanning import Scan


def fishing_of(fields: Fields) -> list[Hazard]:
    return [hazard for hazard in fields.hazards if hazard.kind == "fishing"]


class Changing(NamedTuple):
    fishing: bool
    ocean: bool


def changes_with_years(fields: Fields) -> Changing:
    """Whether each has data by date, and is neither steady nor one year that repeats."""
    parts = fields._parts
    dated = {
        field for field in (*parts.acting, *parts.seeding) if not (field.timeline.steady or field.timeline.repeats)
    }
    fishing = {parts.read.get("fishing_mortality")}
    return Changing(bool(parts.with_effort or dated & fishing), bool(dated - fishing))


def years_later(times: NDArray[np.float64] | float, years: int) -> NDArray[np.float64]:
    """The same share of the way through the same month, so that one February stands for the whole of another."""
    month = to_datetime64(times).astype("datetime64[M]")
    start, end, new_start, new_end = (to_seconds(month + n) for n in (0, 1, 12 * years, 12 * years + 1))
    return new_start + (times - start) * ((new_end - new_start) / (end - start))


class ShiftedHazard:
    """At each date, what `hazard` is so many `years` later. Each month keeps its total."""

    def __init__(self, hazard: Hazard, years: int) -> None:
        self._hazard, self._years = hazard, years
        self.name, self.kind, self.lattice, self.reporting = hazard.name, hazard.kind, hazard.lattice, hazard.reporting

    def blend(self, edges: NDArray[np.float64], release: float) -> Blend:
        later = years_later(edges, self._years)
        # `release` only sets the age of the fish, which must stay as it is.
        keys, weights = self._hazard.blend(later, release + float(np.mean(later - edges)))
        return Blend(keys, weights * (np.diff(later) / np.diff(edges))[:, None])

    def frame(self, key: Hashable) -> NDArray[np.float32]:
        return self._hazard.frame(key)


class OtherFishing(Fields):
    """`ocean` with `fishing` in place of its own. The two share their open files, frames and scans."""

    def __init__(self, ocean: Fields, fishing: Sequence[Hazard], fleets: str = "") -> None:
        """`fleets` describes the settings behind `fishing`, for the fingerprint."""
        vars(self).update(vars(ocean))
        self.ocean, self._fleets = ocean, fleets
        self.hazards = (*fishing, *(hazard for hazard in ocean.hazards if hazard.kind != "fishing"))
        self._digests: dict[tuple[float, float], str] = {}

    def scan(self, start: float, end: float, fingerprint: bool = True) -> Scan:
        scan = self.ocean.scan(start, end, fingerprint)
        if (start, end) not in self._digests:
            self._digests[start, end] = self._digest(start, end)
        return scan._replace(fingerprint=scan.fingerprint + self._digests[start, end])

    def _digest(self, start: float, end: float) -> str:
        digest = hashlib.sha256(self._fleets.encode())
        for hazard in fishing_of(self):
            keys, weights = hazard.blend(np.linspace(start, end, 2 + int((end - start) / DAY)), start)
            digest.update(repr((hazard.lattice, hazard.reporting)).encode() + weights.tobytes())
            for key in dict.fromkeys(key for pair in keys for key in pair):
                digest.update(hazard.frame(key).tobytes())
        return digest.hexdigest()
