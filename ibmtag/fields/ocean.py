"""`Fields`: everything that acts on a fish."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from ibmtag.dates import MONTH, date_text, to_seconds
from ibmtag.errors import InputError, warn
from ibmtag.fields import describing, labelling, scanning
from ibmtag.fields.catalog import HABITAT_PARTS, KINDS
from ibmtag.fields.domain import lay_out
from ibmtag.fields.effort import read_effort
from ibmtag.fields.gathering import Gathered
from ibmtag.fields.habitat import Habitat
from ibmtag.fields.hazards import AgeMortality, FleetMortality, RateField
from ibmtag.fields.layers import Layers
from ibmtag.fields.movement import Swimming, derived_movement
from ibmtag.fields.resampling import area_means
from ibmtag.fields.schedule import Moment
from ibmtag.fields.settings import OceanSettings
from ibmtag.forcing import Hazard


class Fields(Mapping[str, xr.DataArray]):
    """Canonical fields by name or attribute: lazy DataArrays in SI units, each on its own grid and time axis.

    Make one with `open_fields`. It can be shared by threads, and pickles without the data of its files.
    """

    def __init__(self, settings: OceanSettings, gathered: Gathered, prefix: str) -> None:
        read, scales, invented = gathered
        species, given = settings.species, set(read)
        self._settings = OceanSettings.model_construct(
            **{key: getattr(settings, key) for key in OceanSettings.model_fields}
        )
        self._scales, self._invented = scales, invented
        self.edge, self.synthetic = settings.edge, bool(invented)

        has_habitat = bool(given & {"habitat", *HABITAT_PARTS})
        mortality = None if "natural_mortality" in given else species.mortality
        mortal_habitat = bool(mortality and mortality.e)
        if mortal_habitat and not has_habitat:
            raise InputError(f"{prefix}species.mortality: e needs a habitat. Add [fields.habitat], or set e = 0.")
        habitat_matters = (
            mortal_habitat
            or bool(derived_movement(species, given, has_habitat))
            or bool(given.intersection(HABITAT_PARTS))
        )
        land_value = settings.fields.land.land_value if settings.fields.land else None
        own_land = "land" in given and (settings.synthetic is None or "land" not in invented)
        self.grid, self.land = lay_out(read, habitat_matters, land_value, own_land, prefix)
        self.land.flags.writeable = False

        self._layers = Layers({name: read[name] for name in KINDS if name in given - {"land"}}, self.grid)
        self._land_field = read.get("land")
        self._habitat = None
        if has_habitat or (species.habitat and species.habitat.optimum_celsius is not None):
            self._habitat = Habitat(self._layers, species.habitat, scales.get("habitat", 1), prefix)
        youngest = max((field.ages[0] for field in read.values() if field.ages.size), default=0)
        self._release_age = float(youngest if species.release_age is None else species.release_age)
        self.movement = Swimming(self._layers, self._habitat, species, self._release_age, scales, prefix)

        self._fleets = []
        for number, fleet in enumerate(settings.fleets, 1):
            key = f"{prefix}fleets[{number}].effort"
            try:
                effort = read_effort(fleet.effort)
            except InputError as error:
                raise InputError(f"{key}: {error}") from None
            scale = (
                read["fishing_mortality"].scale if "fishing_mortality" in read else scales.get("fishing_mortality", 1)
            )
            where = f"{key} ({fleet.effort.path})"
            self._fleets.append(FleetMortality(fleet, effort, species.growth, self._release_age, scale, where))
        rates = [name for name in ("fishing_mortality", "natural_mortality") if name in given]
        self.hazards: Sequence[Hazard] = [
            *self._fleets,
            *(RateField(self._layers, name, self._release_age) for name in rates),
        ]
        if mortality:
            habitat, scale = self._habitat if mortal_habitat else None, scales.get("natural_mortality", 1)
            self.hazards = [*self.hazards, AgeMortality(mortality, habitat, self.grid, self._release_age, scale)]
        self._check_scales(prefix)
        self._needed = {
            *self.movement.fields,
            *(read[name] for name in rates),
            *(self._habitat.fields if self._habitat and mortal_habitat else ()),
        }

    def _check_scales(self, prefix: str) -> None:
        derived = set(self.movement.derived) | {f"{hazard.kind}_mortality" for hazard in self.hazards}
        derived |= {"habitat", "density"} if self._habitat else set()
        if any(name.startswith("diffusivity") for name in (*derived, *self._layers.fields)):
            derived |= {"diffusivity", "diffusivity_x", "diffusivity_y"}
        for name, scale in self._scales.items():
            if name not in derived:
                raise InputError(
                    f"{prefix}fields.{name}: there is no such field to scale. Give it a `path` or a `value`."
                )
            if scale < 0 <= KINDS[name].lowest:
                raise InputError(f"{prefix}fields.{name}.scale: {scale:g} would make it negative. Give 0 or more.")

    def __iter__(self) -> Iterator[str]:
        present = {*self._layers.fields, "land", *(["habitat"] if self._habitat else [])}
        return (name for name in KINDS if name in present)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __contains__(self, name: object) -> bool:
        return name in iter(self)

    def __getitem__(self, name: str) -> xr.DataArray:
        if name == "land":
            return labelling.on_grid("land", self.land, self.grid)
        if name == "habitat" and self._habitat and self._habitat.parts:
            return labelling.made_habitat(self._habitat, self.grid, self.land, self._release_age)
        return labelling.canonical(self._layers.fields[name])

    def __getattr__(self, name: str) -> xr.DataArray:
        if name in KINDS and "_layers" in vars(self) and name in self:
            return self[name]
        raise AttributeError(f"these Fields have no '{name}'")

    __eq__, __hash__ = object.__eq__, object.__hash__

    def __repr__(self) -> str:
        return "\n".join(["Fields", *(f"  {row.name}: {'; '.join(filter(None, row[1:]))}" for row in self.describe())])

    def describe(self) -> list[describing.Row]:
        """How each field was understood: rows of name, source, grid, time and notes."""
        return describing.describe(self)

    def snapshot(self, date: Any, release: Any = None) -> xr.Dataset:
        """All that acts on a fish at `date`, on the movement grid. By default the fish has just been released."""
        time = to_seconds(date)
        return labelling.snapshot(self, time, time if release is None else to_seconds(release))

    def require_cover(self, start: float, end: float, releases: ArrayLike = ()) -> None:
        """Refuse a window that the data do not cover. Density is needed only at `releases`, the unmarked cohorts'."""
        for fleet in self._fleets:
            fleet.require_cover(start, end)
        windows = [(field, start, end) for field in self._layers.fields.values() if field in self._needed]
        if np.size(releases):
            windows += [(field, float(np.min(releases)), float(np.max(releases))) for field in self._density_fields]
        for field, first, last in windows:
            field.timeline.require_cover(first, last, field.where)
        for field, first, last in windows:
            field.timeline.warn_of_gaps(first, last, field.where)
            times = field.timeline.times
            if len(times) == 1 and not field.timeline.repeats and max(times[0] - first, last - times[0]) > MONTH:
                warn(f"{field.where} has one frame, of {date_text(times[0])}, which is used for all dates.")

    def scan(self, start: float, end: float, fingerprint: bool = True) -> scanning.Scan:
        """Read the window once, refusing values that cannot be physical."""
        self.require_cover(start, end)
        return scanning.scan(self, start, end, fingerprint)

    def density_at(self, time: float, release: float) -> NDArray[np.float64]:
        """Fish per unit area on the grid, and 0 on land. Without a density it is the habitat, or else uniform."""
        for field in self._density_fields:
            field.timeline.require_cover(time, time, field.where)
        moment, density = self._moment(time, release), self._layers.fields.get("density")
        if density:
            values = area_means(self._layers.at("density", *moment), density.lattice, self.grid)
        else:
            values = self._habitat.at(moment).astype(float) if self._habitat else np.ones(self.grid.shape)
        return np.where(self.land, 0, values)

    @property
    def _density_fields(self) -> list:
        density = self._layers.fields.get("density")
        return [density] if density else self._habitat.fields if self._habitat else []

    def _moment(self, time: float, release: float) -> Moment:
        return Moment(time, self._release_age + (time - release) / MONTH)
