"""The tables that describe the ocean: `[[fleets]]`, and the others that they sit beside."""

from collections.abc import Mapping
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PrivateAttr, model_validator

from ibmtag.common.settings import Settings
from ibmtag.fields.behaviour.settings import BehaviourSettings
from ibmtag.fields.effort import EffortSettings
from ibmtag.fields.fish.species import Positive, Species
from ibmtag.fields.reading.settings import FieldTables
from ibmtag.fields.reading.stores import Store
from ibmtag.fields.seapodym.settings import SeapodymSettings
from ibmtag.fields.synthetic.ocean import SyntheticSettings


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
            return dome(length_cm, self.mode_cm, self.width_cm, self.floor)
        return np.ones_like(length_cm)


def dome(length: NDArray[np.float64], mode: float, width: float, floor: float) -> NDArray[np.float64]:
    bell = np.exp(-(((length - mode) / width) ** 2))
    return np.where(length > mode, floor + (1 - floor) * bell, bell)


class Fleet(Settings):
    name: str = Field(min_length=1, description="The fleet's name.")
    effort: EffortSettings = Field(description="Its table of effort by cell and by month, quarter or year.")
    catchability: float = Field(
        ge=0,
        le=1e12,
        description="F accumulated in a cell by one unit of effort there. It belongs to the cell size of the effort "
        "table: cells of 25 times the area need a 25th of it.",
    )
    selectivity: Selectivity = Field(
        default=Selectivity(), description="Share of that F which fish of each length suffer."
    )
    reporting: float = Field(default=1, ge=0, le=1, description="Share of its recaptured tags that the fleet reports.")


class OceanSettings(Settings):
    """Everything that `build_fields` needs. Validation opens no file."""

    fields: FieldTables = Field(default=FieldTables(), description="Currents, habitat, density and mortality.")
    species: Species = Field(default=Species(), description="Growth and behaviour.")
    seapodym: SeapodymSettings = Field(
        default=SeapodymSettings(), description="Changes to the file that `[fields] seapodym` names."
    )
    behaviour: BehaviourSettings = Field(default=BehaviourSettings(), description="Behaviour that you write yourself.")
    fleets: tuple[Fleet, ...] = Field(default=(), description="Fishing fleets.")
    edge: Literal["closed", "open"] = Field(
        default="closed", description="Whether fish can leave by the edge of the grid."
    )
    synthetic: SyntheticSettings | None = Field(
        default=None, description="The built-in ocean, for the fields not given."
    )

    _searched: tuple[Store, ...] = PrivateAttr(())
    _code_allowed: bool = PrivateAttr(False)

    @property
    def code_allowed(self) -> bool:
        """Whether the files of Python that `[behaviour]` names may be run. No key of a study can set it."""
        return self._code_allowed

    def allowing_code(self, allow_code: bool = True) -> Self:
        """A copy whose code may be run. With `allow_code=False` nothing changes."""
        if not allow_code:
            return self
        allowed = self.model_copy()
        allowed._code_allowed = True
        return allowed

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
            if fleet.selectivity.shape != "flat" and not (self.species.growth or self.fields.seapodym):
                raise ValueError(f"fleets: the selectivity of '{fleet.name}' needs lengths. Add [species.growth].")
        return self

    @model_validator(mode="after")
    def _check_seapodym(self) -> Self:
        if self.fields.seapodym is None:
            if self.seapodym.model_fields_set:
                raise ValueError(
                    'seapodym: changes a parameter file, but none is named. Add seapodym = "FILE.xml" to [fields].'
                )
            if self.species.release_length_cm and not self.species.growth:
                raise ValueError('species: release_length_cm needs growth. Add it, or preset = "skipjack".')
        elif self.synthetic is not None:
            raise ValueError("synthetic: does not go with a SEAPODYM file, which has its own ocean. Remove it.")
        elif own := [key for key, value in self.species if value is not None and not key.startswith("release_")]:
            raise ValueError(
                f"species.{own[0]}: the SEAPODYM file describes the fish. Remove it, and change the file's values "
                "in [seapodym], as in sigma_species = 2."
            )
        return self
