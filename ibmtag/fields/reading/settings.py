"""The `[fields]` table: where each field is, and how to read it."""

import re
from typing import Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from ibmtag.common.dates import Duration
from ibmtag.common.settings import Date, FilePath, Settings
from ibmtag.common.units import split_quantity
from ibmtag.fields.catalog import KINDS
from ibmtag.fields.reading.grid_settings import GridSettings


class TimeAxis(Settings):
    dimension: str | None = Field(default=None, description="The dimension that is time.")
    start: Date | None = Field(default=None, description="Date of the first frame, in place of the file's dates.")
    every: Duration | None = Field(default=None, description="Time between frames; goes with `start`.")
    origin: Date | None = Field(
        default=None,
        description="The date from which the times in the file count, if their units do not say, as in CROCO output.",
    )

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
        default=None,
        description='A NetCDF or DYM file, a pattern such as "uo_*.nc", a folder of .nc files, or a Zarr store.',
    )
    variable: str | None = Field(
        default=None, description="The variable, if the file holds several and its name is unusual."
    )
    value: float | None = Field(
        default=None, description='A constant, in place of a file: a number, or one with units, as "0.2/year".'
    )
    units: str | None = Field(default=None, description="Units of the values, in place of the file's. DYM has none.")
    scale: float = Field(
        default=1,
        ge=-1e30,
        le=1e30,
        description="Multiplies the field, even a synthetic or derived one. On fishing_mortality it scales the fleets "
        "too. Scaled habitat stops at 1.",
    )
    missing: float | None = Field(
        default=None, description="A stored value, such as -999, that means no data, if the file does not say so."
    )
    depth: tuple[float, ...] | None = Field(
        default=None,
        description="Metres below the surface: one depth (the nearest level; terrain-following levels are "
        "interpolated), or [top, bottom] for the mean of a layer. Default: the top level.",
    )
    time: TimeAxis = Field(default=TimeAxis(), description="How to read a time axis that is unusual.")
    age: AgeAxis | None = Field(default=None, description="How to read an age axis that is unusual.")
    climatology: bool = Field(
        default=False,
        description="The frames are one year, which repeats. An axis named month or dayofyear, or a CF climatology, "
        "repeats anyway.",
    )

    @model_validator(mode="before")
    @classmethod
    def _value_with_units(cls, table: Any) -> Any:
        """A bare constant stands for its table. Units in the value replace any that a scenario inherits."""
        if isinstance(table, str | int | float) and not isinstance(table, bool):
            table = {"value": table}
        if not (isinstance(table, dict) and isinstance(table.get("value"), str)):
            return table
        if re.search(r"\.(nc4?|cdf|dym|zarr)$", table["value"], re.IGNORECASE):
            raise ValueError('a file is not a constant. Write { path = "FILE" }.')
        value, units = split_quantity(table["value"])
        return table | {"value": value} | ({"units": units} if units else {})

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
        default=None, description="The value that marks land. Default: what the attributes of the mask say, or else 1."
    )


class FieldTables(Settings):
    path: FilePath | None = Field(
        default=None,
        description="Files in which to look for every field that has no path or value. Oxygen and forage are taken "
        "from them only if they have a table, even an empty one.",
    )
    seapodym: FilePath | None = Field(
        default=None, description="A SEAPODYM parameter file, which gives the forcing, the fish and the fisheries."
    )
    u: FieldSettings | None = Field(default=None, description="Eastward current.")
    v: FieldSettings | None = Field(default=None, description="Northward current.")
    taxis_u: FieldSettings | None = Field(default=None, description="Eastward swimming, added to the current.")
    taxis_v: FieldSettings | None = Field(default=None, description="Northward swimming, added to the current.")
    drift_u: FieldSettings | None = Field(default=None, description="Eastward drift, added to current and taxis.")
    drift_v: FieldSettings | None = Field(default=None, description="Northward drift, added to current and taxis.")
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
        default=None, description="Land mask. Default: the ocean model's own, or where the movement fields are missing."
    )
    extra: dict[str, FieldSettings] = Field(
        default={},
        max_length=100,
        description="Your own fields by name, for behaviour to read or to sample along tracks. They keep their units.",
    )
    grid: GridSettings = Field(
        default=GridSettings(),
        description="How a curvilinear or staggered grid is made regular, and the area and resolution on which fish "
        "move.",
    )

    @field_validator("extra")
    @classmethod
    def _own_names(cls, extra: dict[str, FieldSettings]) -> dict[str, FieldSettings]:
        for name in extra:
            if name in KINDS:
                raise ValueError(f"'{name}' is a field that ibmtag knows. Write [fields.{name}], or use another name.")
            if not name.isidentifier() or name in ("lon", "lat", "time", "age", "length_cm"):
                raise ValueError(f"{name!r:.60} cannot name a field. Use another name, of letters, digits and _.")
        return extra

    @property
    def given(self) -> dict[str, FieldSettings]:
        return {name: table for name, table in self if isinstance(table, FieldSettings)} | self.extra

    def key(self, name: str) -> str:
        return f"fields.{name}" if name in KINDS else f"fields.extra.{name}"
