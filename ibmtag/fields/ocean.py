"""`Fields`: everything that acts on a fish."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from ibmtag.common.dates import to_seconds
from ibmtag.common.errors import InputError, suggest
from ibmtag.common.settings import Settings
from ibmtag.fields import describing, labelling, scanning
from ibmtag.fields.assembly import Assembly
from ibmtag.fields.behaviour.digest import digest
from ibmtag.fields.catalog import KINDS
from ibmtag.fields.forcing import Hazard, Movement
from ibmtag.fields.gridding.resampling import area_means


class Fields(Mapping[str, xr.DataArray]):
    """Everything that acts on a fish. Make one with `open_fields`.

    Each field is found by name or as an attribute. It is a lazy DataArray in SI units, on its own grid and time axis.
    Threads can share a `Fields`, and it pickles without the data of its files.

    Attributes
    ----------
    grid : RegularGrid
        The cells on which fish move.
    land : numpy.ndarray of bool
        True in the cells of `grid` that are land.
    release_age : float
        The age of the fish at release, in months.
    synthetic : bool
        Whether any field comes from the built-in ocean.

    Examples
    --------
    >>> fields = ibmtag.open_fields("currents.nc")  # doctest: +SKIP
    >>> print(fields)  # how each field was understood  # doctest: +SKIP
    >>> fields.snapshot("2008-01-15").u.plot()  # doctest: +SKIP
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
        self.has_growth = parts.growth is not None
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
        """Say how each field was understood.

        Returns
        -------
        list of tuple
            Rows of name, source, grid, time and notes, as `print(fields)` shows them.
        """
        rows, made = describing.describe(self._parts), self._parts.made_rows()
        rows = [row for row in rows if row.name not in made or row.name in self._parts.read]
        alike = list(self._parts.seapodym.forcing.fields)[1:] if self._parts.seapodym else []
        rows = [row._replace(grid="", time="") if row.name in alike else row for row in rows]
        return rows + [describing.Row(name, source, notes=notes) for name, (source, notes) in made.items()]

    def snapshot(self, date: Any, release: Any = None) -> xr.Dataset:
        """Map all that acts on a fish at one instant.

        Parameters
        ----------
        date : date or str
            The instant.
        release : date or str, optional
            When the fish was released, which gives its age. By default it is released on `date`.

        Returns
        -------
        xarray.Dataset
            Current, taxis, drift, diffusivity, habitat, density and mortality on the movement grid, in SI units.
        """
        time = to_seconds(date)
        released = time if release is None else to_seconds(release)
        return labelling.snapshot(self._parts, time, released, self.density_at(time, released))

    def length_at_age(self, age_months: float) -> float:
        """The length in centimetres of a fish that is `age_months` old, or NaN if the fish have no growth."""
        return self._parts.length_cm(age_months)

    def age_at_length(self, length_cm: float) -> float:
        """The age in months of a fish of `length_cm`. With SEAPODYM's classes, that at which the nearest begins."""
        if self._parts.growth is None:
            raise InputError("a length needs growth to give an age. Add [species.growth].")
        try:
            return self._parts.growth.age(length_cm)
        except ValueError as error:
            raise InputError(str(error)) from None

    def value_in_force(self, key: str) -> float:
        """The number that a dotted key of the study has, be it set there, by a preset, a file or a default.

        Examples are "species.taxis.a", "seapodym.fisheries.S7.q" and "behaviour.parameters.speed".
        """
        parts, names = self._parts, key.split(".")
        tables = dict(self.settings) | {"behaviour": {"parameters": parts.functions.parameters}}
        found: Any = tables | {"seapodym": parts.seapodym and parts.seapodym.parameters}
        for depth, name in enumerate(names):
            if found is None and names[0] == "fields" and depth == 2 and name == "scale":
                return 1.0
            if isinstance(found, tuple):
                found = {getattr(one, "name", str(place)): one for place, one in enumerate(found, 1)}
            table = dict(found) if isinstance(found, Mapping | Settings) else {}
            if name not in table:
                remedy = suggest(name, table) if table else "Add it to the study."
                raise InputError(f"{key}: {'.'.join(names[:depth]) or 'the study'} has no '{name}'. {remedy}")
            found = table[name]
        if isinstance(found, bool) or not isinstance(found, int | float):
            raise InputError(f"{key}: has no number for its value. Give it one in the study.")
        return float(found)

    def require_cover(self, start: float, end: float, releases: ArrayLike = ()) -> None:
        """Refuse a window that the data do not cover. Density is needed only at `releases`, the unmarked cohorts'."""
        windows = [(field, start, end) for field in self._parts.acting]
        if np.size(releases):
            windows += [(field, float(np.min(releases)), float(np.max(releases))) for field in self._parts.seeding]
        for field, first, last in windows:
            field.timeline.require_cover(first, last, field.where)
        for fleet in self._parts.with_effort:
            fleet.require_cover(start, end)
        for field, first, last in windows:
            field.timeline.warn_of_gaps(first, last, field.where)

    def scan(self, start: float, end: float, fingerprint: bool = True) -> scanning.Scan:
        """Read the window once, refusing values that cannot be physical."""
        self.require_cover(start, end)
        scan, more = scanning.scan(self._parts, start, end, fingerprint), list(self._parts.identity(start, end))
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
