"""Putting the fields that were read together with the species and the fleets."""

from ibmtag.common.dates import MONTH
from ibmtag.common.errors import InputError, warn
from ibmtag.fields.catalog import DIFFUSIVITIES, HABITAT_PARTS, KINDS
from ibmtag.fields.effort import read_effort
from ibmtag.fields.fish.habitat import Habitat
from ibmtag.fields.fish.hazards import AgeMortality, FleetMortality, RateField
from ibmtag.fields.fish.movement import MovementModel, derived_movement
from ibmtag.fields.fish.schedule import Moment
from ibmtag.fields.forcing import Hazard
from ibmtag.fields.gridding.land import lay_out, overlap
from ibmtag.fields.gridding.layers import Layers
from ibmtag.fields.reading.field import Field
from ibmtag.fields.reading.gathering import Gathered
from ibmtag.fields.settings import Fleet, OceanSettings


class Assembly:
    """The working parts behind `Fields`. `prefix` names the settings file in messages."""

    def __init__(self, settings: OceanSettings, gathered: Gathered, prefix: str) -> None:
        read, self.scales, self.invented, masks = gathered
        self.settings = settings
        self.species, self.edge, self.mask = settings.species, settings.edge, read.get("land")
        self.read = {name: read[name] for name in KINDS if name in read and name != "land"}
        youngest = max((field.ages[0] for field in read.values() if field.ages.size), default=0)
        self.release_age = float(youngest if self.species.release_age is None else self.species.release_age)

        habitat_is_made = bool(read.keys() & set(HABITAT_PARTS))
        has_habitat = habitat_is_made or "habitat" in read
        mortality = None if "natural_mortality" in read else self.species.mortality
        habitat_kills = bool(mortality and mortality.e)
        if habitat_kills and not has_habitat:
            raise InputError(f"{prefix}species.mortality: e needs a habitat. Add [fields.habitat], or set e = 0.")

        habitat_matters = habitat_kills or habitat_is_made or derived_movement(self.species, set(read), has_habitat)
        land_value = settings.fields.land.land_value if settings.fields.land else None
        own_land = "land" in read and not (settings.synthetic and "land" in self.invented)
        self.grid, self.land = lay_out(read, bool(habitat_matters), land_value, own_land, prefix)
        self.land.flags.writeable = False
        if masks and self.mask is None and not self.land.any():
            warn(
                f"{prefix}fields: there is no land, since '{masks[0]}' does not say which of its values is land. If it "
                f'is a land mask, add [fields.land] with variable = "{masks[0]}" and `land_value`, such as 0.'
            )
        self.layers = Layers(self.read, self.grid)

        self.habitat = None
        if has_habitat or (self.species.habitat and self.species.habitat.optimum_celsius is not None):
            self.habitat = Habitat(self.layers, self.species.habitat, self.scales.get("habitat", 1), prefix)
        self.movement = MovementModel(self.layers, self.habitat, self.species, self.release_age, self.scales, prefix)
        habitat_fields = self.habitat.fields if self.habitat else []

        rates = [name for name in ("fishing_mortality", "natural_mortality") if name in read]
        self.fleets = [self._fleet(one, f"{prefix}fleets[{n}].effort") for n, one in enumerate(settings.fleets, 1)]
        self.hazards: list[Hazard] = [*self.fleets, *(RateField(self.layers, name, self.release_age) for name in rates)]
        if mortality:
            habitat, scale = self.habitat if habitat_kills else None, self.scales.get("natural_mortality", 1)
            self.hazards.append(AgeMortality(mortality, habitat, self.grid, self.release_age, scale))
        self._check_scales(prefix)
        self._warn_of_fishing_elsewhere(prefix)

        acting = [*self.movement.fields, *(read[name] for name in rates), *(habitat_fields if habitat_kills else [])]
        self.acting: list[Field] = list(dict.fromkeys(acting))  # needed throughout a run
        self.seeding = [read["density"]] if "density" in read else habitat_fields  # needed at releases

    def moment(self, time: float, release: float) -> Moment:
        return Moment(time, self.release_age + (time - release) / MONTH)

    def _fleet(self, fleet: Fleet, key: str) -> FleetMortality:
        try:
            effort = read_effort(fleet.effort)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        field = self.read.get("fishing_mortality")
        scale = field.scale if field else self.scales.get("fishing_mortality", 1)
        return FleetMortality(
            fleet, effort, self.species.growth, self.release_age, scale, f"{key} ({fleet.effort.path})"
        )

    def _warn_of_fishing_elsewhere(self, prefix: str) -> None:
        for hazard in self.hazards:
            if hazard.kind == "fishing" and not overlap(hazard.lattice, self.grid):
                warn(f"{prefix}'{hazard.name}' lies wholly outside the ocean fields. Check its positions.")

    def _check_scales(self, prefix: str) -> None:
        derived = self.movement.derived | {f"{hazard.kind}_mortality" for hazard in self.hazards}
        if self.habitat:
            derived |= {"habitat", "density"}
        if (derived | self.read.keys()) & set(DIFFUSIVITIES):
            derived |= set(DIFFUSIVITIES)
        for name, scale in self.scales.items():
            if name not in derived:
                raise InputError(
                    f"{prefix}fields.{name}: there is no such field to scale. Give it a `path` or a `value`."
                )
            if scale < 0 <= KINDS[name].lowest:
                raise InputError(f"{prefix}fields.{name}.scale: {scale:g} would make it negative. Give 0 or more.")
