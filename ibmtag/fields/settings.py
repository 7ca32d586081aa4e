"""The tables that describe the ocean: `[fields]`, `[[fleets]]`, and the others that they sit beside."""

from collections.abc import Mapping
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PrivateAttr, field_validator, model_validator

from ibmtag.common.dates import Duration
from ibmtag.common.settings import Date, FilePath, Settings
from ibmtag.fields.effort import EffortSettings
from ibmtag.fields.fish.species import Positive, Species
from ibmtag.fields.reading.stores import Store
from ibmtag.fields.synthetic.ocean import SyntheticSettings


class TimeAxis(Settings):
    dimension: str | None = Field(default=None, description="The dimension that is time.")
    start: Date | None = Field(default=None, description="Date of the first frame, in place of the file's dates.")
    every: Duration | None = Field(default=None, description="Time between frames; goes with `start`.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.start is None) != (self.every is None):
            raise ValueError("start and every go together. Give both, or neither to use the file's dates.")
        return self


class AgeAxis(Settings):
    dimension: str = Field(default="age", description="The dimension that is the age of the fish.")
    units: str | None = Field(default=None, description="Units of its values, in place of the file's.")


class FieldSettings(Settings):
    path: FilePath | None = Field(
        default=None, description="A NetCDF or DYM file, a pattern of files, or a Zarr store."
    )
    variable: str | None = Field(
        default=None, description="The variable, if the file holds several and its name is unusual."
    )
    value: float | None = Field(default=None, description="A constant, in place of a file.")
    units: str | None = Field(default=None, description="Units of the values, in place of the file's.")
    scale: float = Field(default=1, ge=-1e30, le=1e30, description="Multiplies the field, wherever it comes from.")
    missing: float | None = Field(
        default=None, description="A stored value that means no data, if the file does not say so."
    )
    depth: tuple[float, ...] | None = Field(
        default=None,
        description="Metres: the nearest level, or [top, bottom] for a layer's mean. Default: the surface.",
    )
    time: TimeAxis = Field(default=TimeAxis(), description="How to read a time axis that is unusual.")
    age: AgeAxis | None = Field(default=None, description="How to read an age axis that is unusual.")
    climatology: bool = Field(default=False, description="The frames are one year, which repeats.")

    @field_validator("depth", mode="before")
    @classmethod
    def _one_level(cls, depth: Any) -> Any:
        return (depth,) if isinstance(depth, int | float) else depth

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.depth is not None and (len(self.depth) not in (1, 2) or min(np.diff([0, *self.depth])) < 0):
            raise ValueError("depth is not usable. Give metres below the surface, as 15 or [0, 100].")
        if self.value is not None and (extra := self.reading_keys - {"value", "units"}):
            raise ValueError(f"{min(extra)} does not go with value. Remove one of them.")
        return self

    @property
    def reading_keys(self) -> set[str]:
        """The keys given that say what to read and how."""
        return set(self.model_dump(exclude_defaults=True)) - {"scale"}


class LandSettings(FieldSettings):
    land_value: float | None = Field(
        default=None, description="The value that marks land. Default: 1, or 0 in a CF sea mask."
    )


class FieldTables(Settings):
    path: FilePath | None = Field(
        default=None, description="Files in which to look for every field that has no path or value."
    )
    u: FieldSettings | None = Field(default=None, description="Eastward current.")
    v: FieldSettings | None = Field(default=None, description="Northward current.")
    taxis_u: FieldSettings | None = Field(default=None, description="Eastward swimming, added to the current.")
    taxis_v: FieldSettings | None = Field(default=None, description="Northward swimming, added to the current.")
    diffusivity: FieldSettings | None = Field(default=None, description="Random movement.")
    diffusivity_x: FieldSettings | None = Field(
        default=None, description="Random movement east and west, if the axes differ."
    )
    diffusivity_y: FieldSettings | None = Field(default=None, description="Random movement north and south.")
    habitat: FieldSettings | None = Field(default=None, description="Habitat quality from 0 to 1.")
    temperature: FieldSettings | None = Field(default=None, description="Temperature, to make habitat from.")
    oxygen: FieldSettings | None = Field(default=None, description="Dissolved oxygen, to make habitat from.")
    forage: FieldSettings | None = Field(default=None, description="Prey, to make habitat from.")
    density: FieldSettings | None = Field(
        default=None, description="Unmarked fish per unit area; only the pattern counts."
    )
    fishing_mortality: FieldSettings | None = Field(
        default=None, description="Instantaneous rate F, added to the fleets'."
    )
    natural_mortality: FieldSettings | None = Field(default=None, description="Instantaneous rate M.")
    land: LandSettings | None = Field(
        default=None, description="Land mask. Default: where the movement fields are missing."
    )

    @property
    def given(self) -> dict[str, FieldSettings]:
        return {name: table for name, table in self if isinstance(table, FieldSettings)}


class Selectivity(Settings):
    shape: Literal["flat", "sigmoid", "dome"] = Field(default="flat", description="How the catch depends on length.")
    l50_cm: Positive | None = Field(default=None, description="Sigmoid: length at which half are selected.")
    k_per_cm: Positive | None = Field(default=None, description="Sigmoid: steepness.")
    mode_cm: Positive | None = Field(default=None, description="Dome: length that is fully selected.")
    width_cm: Positive | None = Field(
        default=None, description="Dome: distance from the mode at which it falls to 1/e."
    )
    floor: float = Field(default=0, ge=0, le=1, description="Dome: selectivity of the longest fish.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        needed = {"flat": [], "sigmoid": ["l50_cm", "k_per_cm"], "dome": ["mode_cm", "width_cm"]}[self.shape]
        if any(getattr(self, key) is None for key in needed):
            raise ValueError(f"a {self.shape} is incomplete. Give {' and '.join(needed)}.")
        if self.model_fields_set and "shape" not in self.model_fields_set:
            raise ValueError('shape is missing. Add shape = "sigmoid" or "dome".')
        return self

    def at(self, length_cm: NDArray[np.float64]) -> NDArray[np.float64]:
        if self.shape == "sigmoid" and self.k_per_cm and self.l50_cm:
            return np.exp(-np.logaddexp(0, self.k_per_cm * (self.l50_cm - length_cm)))
        if self.shape == "dome" and self.mode_cm and self.width_cm:
            dome = np.exp(-(((length_cm - self.mode_cm) / self.width_cm) ** 2))
            return np.where(length_cm > self.mode_cm, self.floor + (1 - self.floor) * dome, dome)
        return np.ones_like(length_cm)


class Fleet(Settings):
    name: str = Field(min_length=1, description="The fleet's name.")
    effort: EffortSettings = Field(description="Its table of effort by cell and month.")
    catchability: float = Field(ge=0, le=1e12, description="F accumulated in a cell by one unit of effort there.")
    selectivity: Selectivity = Field(
        default=Selectivity(), description="Share of that F which fish of each length suffer."
    )
    reporting: float = Field(default=1, ge=0, le=1, description="Share of its recaptured tags that the fleet reports.")


class OceanSettings(Settings):
    """Everything that `build_fields` needs. Validation opens no file."""

    fields: FieldTables = Field(default=FieldTables(), description="Currents, habitat, density and mortality.")
    species: Species = Field(default=Species(), description="Growth and behaviour.")
    fleets: tuple[Fleet, ...] = Field(default=(), description="Fishing fleets.")
    edge: Literal["closed", "open"] = Field(
        default="closed", description="Whether fish can leave by the edge of the grid."
    )
    synthetic: SyntheticSettings | None = Field(
        default=None, description="The built-in ocean, for the fields not given."
    )

    _searched: tuple[Store, ...] = PrivateAttr(())

    @property
    def searched(self) -> tuple[Store, ...]:
        """Data given in Python, in which fields are looked for in place of `[fields] path`."""
        return self._searched

    @model_validator(mode="before")
    @classmethod
    def _skipjack_swim_in_the_synthetic_ocean(cls, table: Any) -> Any:
        if isinstance(table, Mapping) and table.get("synthetic") is not None:
            species = table.get("species") or {}
            if isinstance(species, Mapping):
                return {**table, "species": {"preset": "skipjack", **species}}
        return table

    @model_validator(mode="after")
    def _check_fleets(self) -> Self:
        names = [fleet.name for fleet in self.fleets]
        for fleet in self.fleets:
            if names.count(fleet.name) > 1:
                raise ValueError(f"fleets: two are named '{fleet.name}'. Give each its own name.")
            if fleet.selectivity.shape != "flat" and not self.species.growth:
                raise ValueError(f"fleets: the selectivity of '{fleet.name}' needs lengths. Add [species.growth].")
        return self
