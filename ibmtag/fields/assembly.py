"""Putting the fields that were read together with the species, the fleets and users' behaviour."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

from ibmtag.common.dates import MONTH
from ibmtag.common.errors import InputError, suggest, warn
from ibmtag.fields.behaviour.functions import load_functions
from ibmtag.fields.behaviour.maps import SCALED, Surroundings, WrittenMortality, WrittenMovement
from ibmtag.fields.catalog import DIFFUSIVITIES, KINDS, MOVEMENT
from ibmtag.fields.effort import read_effort
from ibmtag.fields.fish.habitat import Habitat, habitat_parts
from ibmtag.fields.fish.hazards import AgeMortality, FleetMortality, RateField
from ibmtag.fields.fish.movement import MovementModel, SummedMovement, derived_movement
from ibmtag.fields.fish.schedule import FrequentSchedule, Moment
from ibmtag.fields.fish.species import LengthAtAge
from ibmtag.fields.forcing import Hazard
from ibmtag.fields.gridding.land import lay_out, overlap
from ibmtag.fields.gridding.layers import Layers
from ibmtag.fields.reading.field import Field
from ibmtag.fields.reading.gathering import gather
from ibmtag.fields.seapodym.model import SeapodymModel
from ibmtag.fields.seapodym.mortality import FisheryMortality
from ibmtag.fields.settings import Fleet, OceanSettings

_RATES = ("fishing_mortality", "natural_mortality")


class Assembly:
    """The working parts behind `Fields`. `prefix` names the settings file in messages."""

    def __init__(self, settings: OceanSettings, prefix: str) -> None:
        self.settings, self.species, self.edge, self._prefix = settings, settings.species, settings.edge, prefix
        self.functions = functions = load_functions(settings.behaviour, settings.code_allowed, prefix)
        read, self.scales, self.invented, masks = gather(settings, prefix, functions.field_names)
        youngest = max((field.ages[0] for field in read.values() if field.ages.size), default=0)
        self.release_age = float(youngest if self.species.release_age is None else self.species.release_age)
        self.growth: LengthAtAge | None = self.species.growth
        self.seapodym = SeapodymModel(settings.fields.seapodym, settings, prefix) if settings.fields.seapodym else None
        if self.seapodym:
            read |= self.seapodym.fields(read)
            self.release_age, self.growth = self.seapodym.release_age, self.seapodym.classes
        self.mask = read.get("land")
        self.read = {name: read[name] for name in (*KINDS, *read) if name in read and name != "land"}

        made_of = habitat_parts(set(read), self.species.habitat, needed=not functions.all)
        self._lay_out(read, made_of, masks)
        self.layers = Layers(self.read, self.grid)
        self.fleets = [self._fleet(one, f"{prefix}fleets[{n}].effort") for n, one in enumerate(settings.fleets, 1)]
        self.hazards: list[Hazard] = [*self.fleets]
        self.hazards += [RateField(self.layers, name, self.release_age) for name in _RATES if name in read]
        self.acting: list[Field] = [read[name] for name in _RATES if name in read]  # needed throughout a run
        self.habitat: Habitat | None = None
        self.movement: SummedMovement

        # A scale multiplies what a user's function returns, and so not also what the function is given.
        written = {name for key in functions.of_maps for name in SCALED[key]}
        scales = {name: scale for name, scale in self.scales.items() if name not in written}
        if self.seapodym:
            self.seapodym.require_own_grid(self.grid)
            self.habitat, self.movement, hazards = self.seapodym.parts(self.layers, scales, self._fishing_scale)
            self.hazards += hazards
        else:
            self._add_species(made_of, scales)
        self._around = self._add_map_functions() if functions.of_maps else None
        for function in functions.per_fish:
            self.require_fields(function.fields, f"{prefix}behaviour.per_fish ({function.name})")
        self._check_scales()
        self._warn_of_fishing_elsewhere()

        self.acting = list(dict.fromkeys([*self.movement.fields, *self.acting]))
        if functions.all:
            named = functions.field_names
            self.acting += [one for name, one in self.read.items() if name in named and one not in self.acting]
            if self.habitat and "habitat" in named:
                self.acting += [one for one in self.habitat.fields if one not in self.acting]
        habitat_fields = self.habitat.fields if self.habitat else []
        self.seeding = [read["density"]] if "density" in read else habitat_fields  # needed at releases

    @property
    def with_effort(self) -> list[FleetMortality | FisheryMortality]:
        """The study's fleets and SEAPODYM's fisheries."""
        return [*self.fleets, *(self.seapodym.fisheries if self.seapodym else ())]

    def moment(self, time: float, release: float) -> Moment:
        return Moment(time, self.release_age + (time - release) / MONTH)

    def length_cm(self, age: float) -> float:
        return float(self.growth.length(age)) if self.growth else math.nan

    def require_fields(self, names: Iterable[str], key: str) -> None:
        """Read any of these fields that has not been needed so far. `key` says in messages who asks for them."""
        known = [*self.read, *MOVEMENT, *_RATES, "land", *["habitat"] * bool(self.habitat)]
        if missing := [name for name in names if name not in known]:
            found = gather(self.settings, self._prefix, missing).fields
            for name in missing:
                if name not in found:
                    raise InputError(
                        f"{key}: there is no field '{name}'. {suggest(name, dict.fromkeys(known))} To add it, write "
                        f"[fields.{'' if name in KINDS else 'extra.'}{name}] with its `path`."
                    )
                self.read[name] = found[name]
                self.layers.add(name, found[name])

    def identity(self, start: float, end: float) -> Iterator[Any]:
        """What a run depends on, besides the fields, the fleets and the species."""
        if self.seapodym:
            yield from self.seapodym.identity(start, end)
        if self.functions.all:
            yield self.settings.behaviour.every.seconds
            yield {key: function.fingerprint for key, function in self.functions.of_maps.items()}
            yield [function.fingerprint for function in self.functions.per_fish]
        for key, function in self.functions.of_maps.items():
            assert self._around
            yield self._around.repeated(key, function, self.moment(start, start))  # which shows data that it reads

    def made_rows(self) -> dict[str, tuple[str, str]]:
        """By name: the source of what SEAPODYM's forms or users' functions make, and notes on it."""
        made = self.seapodym.describe(self.read) if self.seapodym else {}
        made |= self.functions.describe(self.settings.behaviour)
        for name, (source, notes) in made.items():
            if (scale := self.scales.get({"taxis": "taxis_u", "current": "u"}.get(name, name), 1)) != 1:
                made[name] = source, f"{notes}; times {scale:g}".lstrip("; ")
        return made

    def _lay_out(self, read: dict[str, Field], made_of: list[str], masks: list[str]) -> None:
        settings, has_habitat = self.settings, bool(made_of) or "habitat" in read
        habitat_matters = (
            self._habitat_kills
            or made_of
            or self.functions.field_names
            or derived_movement(self.species, set(read), has_habitat)
        )
        land_value = settings.fields.land.land_value if settings.fields.land else None
        own_land = "land" in read and not (settings.synthetic and "land" in self.invented)
        self.grid, self.land = lay_out(
            read, bool(habitat_matters), land_value, own_land, self._prefix, settings.fields.grid
        )
        self.land.flags.writeable = False
        if masks and self.mask is None and not self.land.any():
            warn(
                f"{self._prefix}fields: there is no land, since '{masks[0]}' does not say which of its values is land. "
                f'If it is a land mask, add [fields.land] with variable = "{masks[0]}" and `land_value`, such as 0.'
            )

    @property
    def _habitat_kills(self) -> bool:
        return bool("natural_mortality" not in self.read and self.species.mortality and self.species.mortality.e)

    def _add_species(self, made_of: list[str], scales: dict[str, float]) -> None:
        species, prefix = self.species, self._prefix
        if made_of or "habitat" in self.read or (species.habitat and species.habitat.optimum_celsius is not None):
            self.habitat = Habitat(self.layers, made_of, species.habitat, scales.get("habitat", 1), prefix)
        if self._habitat_kills and not self.habitat:
            raise InputError(f"{prefix}species.mortality: e needs a habitat. Add [fields.habitat], or set e = 0.")
        if "diffusivity" in self.functions.of_maps and not self.habitat:
            species = species.model_copy(update={"diffusion": None})
        self.movement = MovementModel(self.layers, self.habitat, species, self.release_age, scales, prefix)
        if species.mortality and "natural_mortality" not in self.read:
            habitat, scale = self.habitat if self._habitat_kills else None, scales.get("natural_mortality", 1)
            self.hazards.append(AgeMortality(species.mortality, habitat, self.grid, self.release_age, scale))
            self.acting += habitat.fields if habitat else []

    def _add_map_functions(self) -> Surroundings:
        functions, named = self.functions.of_maps, self.functions.field_names
        fields = [field for name, field in self.read.items() if name != "density" or name in named]
        schedule = FrequentSchedule(fields, self.release_age, self.settings.behaviour.every.seconds)
        given = [hazard for hazard in self.hazards if hazard.kind == "natural" or isinstance(hazard, RateField)]
        around = Surroundings(self.layers, fields, self.land, self.habitat, self.movement, given, self.growth, schedule)
        if moving := {key: function for key, function in functions.items() if key not in _RATES}:
            self.movement = WrittenMovement(around, moving, self.scales)
        for key in _RATES:
            if key in functions:
                hazard = WrittenMortality(around, key, functions[key], self.scales.get(key, 1))
                self.hazards = [*(one for one in self.hazards if one not in given or one.kind != hazard.kind), hazard]
        self.acting += fields
        return around

    def _fleet(self, fleet: Fleet, key: str) -> FleetMortality:
        try:
            effort = read_effort(fleet.effort)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        where = f"{key} ({fleet.effort.path})"
        return FleetMortality(fleet, effort, self.growth, self.release_age, self._fishing_scale, where)

    @property
    def _fishing_scale(self) -> float:
        field = self.read.get("fishing_mortality")
        return field.scale if field else self.scales.get("fishing_mortality", 1)

    def _warn_of_fishing_elsewhere(self) -> None:
        for hazard in self.hazards:
            if hazard.kind == "fishing" and not overlap(hazard.lattice, self.grid):
                warn(f"{self._prefix}'{hazard.name}' lies wholly outside the ocean fields. Check its positions.")

    def _check_scales(self) -> None:
        derived = self.movement.derived | {f"{hazard.kind}_mortality" for hazard in self.hazards}
        if self.habitat:
            derived |= {"habitat", "density"}
        if (derived | self.read.keys()) & set(DIFFUSIVITIES):
            derived |= set(DIFFUSIVITIES)
        for name, scale in self.scales.items():
            key = f"{self._prefix}fields.{name}"
            if name not in derived:
                raise InputError(f"{key}: there is no such field to scale. Give it a `path` or a `value`.")
            if scale < 0 <= KINDS[name].lowest:
                raise InputError(f"{key}.scale: {scale:g} would make it negative. Give 0 or more.")
