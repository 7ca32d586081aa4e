"""`Fields`: everything that acts on a fish."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from ibmtag.common.dates import to_seconds
from ibmtag.fields import describing, labelling, scanning
from ibmtag.fields.assembly import Assembly
from ibmtag.fields.behaviour.digest import digest
from ibmtag.fields.catalog import KINDS
from ibmtag.fields.forcing import Hazard, Movement
from ibmtag.fields.gridding.resampling import area_means


class Fields(Mapping[str, xr.DataArray]):
    """Canonical fields by name or attribute: lazy DataArrays in SI units, each on its own grid and time axis.

    Make one with `open_fields`. It can be shared by threads, and pickles without the data of its files.
    """

    def __init__(self, parts: Assembly) -> None:
        self._parts, self.settings = parts, parts.settings
        there = [*parts.read, "land", *["habitat"] * bool(parts.habitat)]
        self._names = list(dict.fromkeys(name for name in (*KINDS, *there) if name in there))
        self.grid, self.land, self.edge, self.synthetic = parts.grid, parts.land, parts.edge, bool(parts.invented)
        self.read_names = {*parts.read, *["land"] * (parts.mask is not None)}
        self.release_age = parts.release_age  # months
        self.movement: Movement = parts.movement
        self.hazards: Sequence[Hazard] = tuple(parts.hazards)
        self.per_fish = parts.functions.per_fish

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __getitem__(self, name: str) -> xr.DataArray:
        parts = self._parts
        if name == "land":
            return labelling.on_grid("land", self.land, self.grid)
        if name == "habitat" and parts.habitat and parts.habitat.parts:
            return labelling.made_habitat(parts.habitat, self.grid, self.land, parts.release_age)
        return labelling.canonical(parts.read[name])

    def __getattr__(self, name: str) -> xr.DataArray:
        if name in vars(self).get("_names", ()):
            return self[name]
        raise AttributeError(f"these Fields have no '{name}'")

    __eq__, __hash__ = object.__eq__, object.__hash__  # a Mapping would read and compare every frame

    def __repr__(self) -> str:
        rows = ("\n      ".join(filter(None, [f"{row.name}: {row.source}", *row[2:]])) for row in self.describe())
        return "\n  ".join(["Fields", *rows])

    def describe(self) -> list[describing.Row]:
        """How each field was understood: rows of name, source, grid, time and notes."""
        return describing.describe(self._parts)

    def snapshot(self, date: Any, release: Any = None) -> xr.Dataset:
        """All that acts on a fish at `date`, on the movement grid. By default the fish has just been released."""
        time = to_seconds(date)
        released = time if release is None else to_seconds(release)
        return labelling.snapshot(self._parts, time, released, self.density_at(time, released))

    def require_cover(self, start: float, end: float, releases: ArrayLike = ()) -> None:
        """Refuse a window that the data do not cover. Density is needed only at `releases`, the unmarked cohorts'."""
        windows = [(field, start, end) for field in self._parts.acting]
        if np.size(releases):
            windows += [(field, float(np.min(releases)), float(np.max(releases))) for field in self._parts.seeding]
        for field, first, last in windows:
            field.timeline.require_cover(first, last, field.where)
        for fleet in self._parts.fleets:
            fleet.require_cover(start, end)
        for field, first, last in windows:
            field.timeline.warn_of_gaps(first, last, field.where)

    def scan(self, start: float, end: float, fingerprint: bool = True) -> scanning.Scan:
        """Read the window once, refusing values that cannot be physical."""
        self.require_cover(start, end)
        scan, more = scanning.scan(self._parts, start, end, fingerprint), list(self._parts.identity(start))
        return scan._replace(fingerprint=digest([scan.fingerprint, more])) if fingerprint and more else scan

    def density_at(self, time: float, release: float) -> NDArray[np.float64]:
        """Fish per unit area on the grid, and 0 on land. Without a density it is the habitat, or else uniform."""
        parts, moment = self._parts, self._parts.moment(time, release)
        for field in parts.seeding:
            field.timeline.require_cover(time, time, field.where)
        if density := parts.read.get("density"):
            values = area_means(parts.layers.at("density", *moment), density.lattice, self.grid)
        else:
            values = parts.habitat.at(moment).astype(float) if parts.habitat else np.ones(self.grid.shape)
        return np.where(self.land, 0, values)
