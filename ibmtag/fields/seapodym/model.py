"""A SEAPODYM parameter file as the habitat, movement and mortality of a study."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ibmtag.common.dates import to_datetime64
from ibmtag.common.errors import InputError, warn
from ibmtag.common.grid import RegularGrid
from ibmtag.common.text import listing
from ibmtag.fields.catalog import DIFFUSIVITIES, HABITAT_PARTS, MOVEMENT
from ibmtag.fields.fish.species import diffusivity_in_worst_habitat
from ibmtag.fields.forcing import Hazard
from ibmtag.fields.gridding.layers import Layers
from ibmtag.fields.reading.field import Field
from ibmtag.fields.seapodym.ages import AgeClasses
from ibmtag.fields.seapodym.effort import read_fisheries
from ibmtag.fields.seapodym.forcing import ForcingFiles, require_folder
from ibmtag.fields.seapodym.habitat import FeedingHabitat
from ibmtag.fields.seapodym.mortality import ClassMortality, FisheryMortality
from ibmtag.fields.seapodym.movement import SeapodymMovement
from ibmtag.fields.seapodym.parameter_file import read_parameters
from ibmtag.fields.settings import OceanSettings

_NAMES_OF_FILES = {"strdir", "strdir_fisheries", "file_catch_data", "str_file_mask", "str_file_topo"}


class SeapodymModel:
    """Reads the file and opens its forcing. `prefix` names the study in messages."""

    def __init__(self, path: Path, settings: OceanSettings, prefix: str) -> None:
        self.path, self._prefix = path, prefix
        self.parameters = read_parameters(path, settings.seapodym, prefix)
        self.classes, self.forcing = AgeClasses(self.parameters), ForcingFiles(self.parameters, path)
        self.release_age = self._release_age(settings)
        self.fisheries: list[FisheryMortality] = []
        for fleet in settings.fleets:
            if fleet.name in self._fishing:
                raise InputError(f"{prefix}fleets: {path} also has a fishery '{fleet.name}'. Use another name.")

    def fields(self, given: Mapping[str, Field]) -> dict[str, Field]:
        """What the file adds to the fields that the study gives itself."""
        for name in sorted(given.keys() & {"land", "habitat", *HABITAT_PARTS, *self.forcing.fields}):
            raise InputError(
                f"{self._prefix}fields: {name} comes from {self.path}, and cannot also be given. Remove it, or name "
                "other files in [seapodym]."
            )
        density = None if "density" in given else self.forcing.density_field(self.classes)
        return {**self.forcing.fields, "land": self.forcing.land_field(), **({"density": density} if density else {})}

    def require_own_grid(self, grid: RegularGrid) -> None:
        own = self.forcing.grid
        if (
            grid.shape != own.shape
            or abs((grid.west - own.west + 180) % 360 - 180) + abs(grid.south - own.south) > 1e-4
        ):
            raise InputError(
                f"{self._prefix}fields: fish move on the grid of {self.path} ({own.bounds_text}). Any other field "
                "that moves or kills them must cover that grid, in cells that are no finer."
            )

    def parts(
        self, layers: Layers, scales: Mapping[str, float], fishing_scale: float
    ) -> tuple[FeedingHabitat, SeapodymMovement, list[Hazard]]:
        common, age = (self.parameters, self.forcing, self.classes), self.release_age
        habitat = FeedingHabitat(*common, layers, scales.get("habitat", 1))
        movement = SeapodymMovement(*common, habitat, layers, age, scales, self._prefix)
        self.fisheries = self._read_fisheries(fishing_scale)
        hazards: list[Hazard] = [*self.fisheries]
        if "natural_mortality" not in layers.fields:
            hazards.append(ClassMortality(*common, habitat, age, scales.get("natural_mortality", 1)))
        if "diffusivity" in movement.derived and self.parameters.sigma_convention is None:
            warn(
                f"{self.path}: {self._diffusivity_text}. If the file follows Ikamoana's older convention for sigma, it "
                f'should be {self.parameters.deltaT} times that. Set sigma_convention in [seapodym] to "day" to '
                'confirm, or to "step" for the older one.'
            )
        return habitat, movement, hazards

    def identity(self, start: float, end: float) -> Iterator[Any]:
        """What a run depends on, besides the frames of the forcing."""
        yield self.parameters.model_dump_json(exclude=_NAMES_OF_FILES)
        yield [self.forcing.layer_count, self.forcing.topography]
        first, last = to_datetime64([start, end]).astype("datetime64[M]")
        for fishery in self.fisheries:
            effort = fishery.effort
            starts = effort.starts[np.searchsorted(effort.months, first) : np.searchsorted(effort.months, last) + 2]
            records = slice(starts[0], starts[-1])
            yield [np.diff(starts), effort.cells[records], effort.values[records]]

    def describe(self, read: Mapping[str, Field]) -> dict[str, tuple[str, str]]:
        """By name: the source of, and notes on, what the study does not give itself."""
        given, own = self.parameters, int(self.classes.of(self.release_age))
        length, felt = (
            self.classes.lengths[own],
            1 - given.reduce_currents_coef * self._length / self.classes.lengths[-1],
        )
        layers = "the layers where fish feed" if given.vertical_movement else "the top layer"
        release = f"released in class {own} (from 0): {self.release_age:.3g} months, {length:.1f} cm"
        rows = {
            ("species",): ("species", f"{given.sp_name} in {self.path}", release),
            ("habitat",): ("habitat", "SEAPODYM's feeding habitat, from prey, temperature and oxygen", ""),
            MOVEMENT[:2]: ("current", f"from {layers}", f"at release, fish feel {felt:.0%} of a weak current"),
            MOVEMENT[2:4]: ("taxis", "from habitat and length", ""),
            DIFFUSIVITIES: ("diffusivity", "from habitat and length", self._diffusivity_text),
            ("natural_mortality",): ("natural_mortality", "from age and habitat", ""),
        }
        found = [row for names, row in rows.items() if not read.keys() & set(names)]
        for one in self.fisheries:
            notes = f"q {one.fishery.q:g}, trend {one.fishery.dyn:g} a step from {given.save_first_date:%Y-%m}"
            found.append((f"fishery '{one.name}'", one.effort.description, f"{notes}, reporting {one.reporting:g}"))
        if self.fisheries and "fishing_mortality" not in read:
            found.append(("fishing_mortality", "the sum of the fisheries and any fleets", ""))
        return {name: (source, notes) for name, source, notes in found}

    @property
    def _length(self) -> float:
        return float(self.classes.lengths[self.classes.moves_as(self.release_age)])

    @property
    def _diffusivity_text(self) -> str:
        given = self.parameters
        most = diffusivity_in_worst_habitat(given.multiplier, self._length, self.classes.lengths[-1])
        return (
            f"sigma_species = {given.sigma_species:g} gives fish of {self._length:.0f} cm a diffusivity of "
            f"{most * (1 - given.c_diff_fish):,.0f} m2/s in the best habitat and {most:,.0f} in the worst"
        )

    @property
    def _fishing(self) -> list[str]:
        return [name for name, fishery in self.parameters.fisheries.items() if fishery.fishes]

    def _release_age(self, settings: OceanSettings) -> float:
        species, classes = settings.species, self.classes
        try:
            if species.release_length_cm is not None:
                return classes.age(species.release_length_cm)
            if species.release_age_months is not None:
                return classes.adult(species.release_age_months)
        except ValueError as error:
            raise InputError(f"{self._prefix}species: {error}") from None
        warn(
            f"{self._prefix}species: fish are released in the first adult class of {self.path}, at "
            f"{classes.lengths[classes.first_adult]:g} cm. Set release_length_cm or release_age_months."
        )
        return float(classes.starts[classes.first_adult])

    def _read_fisheries(self, scale: float) -> list[FisheryMortality]:
        given, forcing = self.parameters, self.forcing
        if idle := [name for name, fishery in given.fisheries.items() if fishery.active and fishery.no_effort]:
            warn(
                f"{self.path}: the fisheries {listing(idle, 40)} catch nothing here. SEAPODYM subtracts their catch "
                "and does not use their effort, so their q may be arbitrary. In [seapodym.fisheries], give one "
                "no_effort = false and a q to let it fish, or active = false to confirm."
            )
        if not self._fishing:
            return []
        require_folder(given.strdir_fisheries, "strdir_fisheries", self.path)
        assert given.strdir_fisheries
        if not given.file_catch_data:
            raise InputError(f"{self.path}: names no effort file. Set file_catch_data in [seapodym].")
        efforts = read_fisheries(
            given.strdir_fisheries / given.file_catch_data, self._fishing, forcing.grid, forcing.land
        )
        return [
            FisheryMortality(name, given, forcing, self.classes, effort, self.release_age, scale)
            for name, effort in efforts.items()
        ]
