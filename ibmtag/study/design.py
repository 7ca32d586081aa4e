"""The `[design]` table: what `ibmtag design` may choose from."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ibmtag.common import limits
from ibmtag.common.settings import Settings
from ibmtag.regions import Region

_NAMED_OBJECTIVES = {"f": {"f": 1}, "S": {"S": 1}, "blend": {"f": 1, "S": 1}}


class Objective(Settings):
    """Written as "f", "S", "blend", or a table of weights on the mean squared relative errors."""

    f: float = Field(0, ge=0, le=1e9, description="Weight on the error of recapture probability.")
    S: float = Field(0, ge=0, le=1e9, description="Weight on the error of survival.")

    @model_validator(mode="before")
    @classmethod
    def _accept_names(cls, objective: Any) -> Any:
        if isinstance(objective, Mapping | Objective):
            return objective
        if str(objective) not in _NAMED_OBJECTIVES:
            raise ValueError(f"there is no objective {objective!r}. Write 'f', 'S', 'blend' or {{ f = 2, S = 1 }}.")
        return _NAMED_OBJECTIVES[objective]

    @model_validator(mode="after")
    def _require_a_weight(self) -> Self:
        if not self.f + self.S:
            raise ValueError("both weights are zero. Give f or S a weight above zero.")
        return self

    @property
    def weights(self) -> dict[str, float]:
        """Those above zero. They add up to 1."""
        return {name: weight / (self.f + self.S) for name, weight in (("f", self.f), ("S", self.S)) if weight}


class DesignSettings(Settings):
    sites: int | None = Field(
        None, ge=1, le=limits.CHOSEN_SITES, description="Sites to choose, with the fixed. Default: as in the study."
    )
    tags: int | None = Field(
        None, ge=1, le=10**9, description="Tags per cohort over all sites. Default: as in the study."
    )
    objective: Objective = Field("f", validate_default=True, description="Whose RMSE is made smallest.")
    across_scenarios: Literal["mean", "worst"] = Field("mean", description="Which RMSE of the scenarios counts.")
    area: Region | None = Field(None, description="Where releases are allowed. Default: the management region.")
    cell_size: float | None = Field(
        None, ge=0.001, le=45, description="Side of an atlas cell in degrees. Default: one that gives up to 400 cells."
    )
    particles_per_cell: int = Field(1000, ge=16, le=10**8, description="Particles per atlas cell and cohort.")
    min_density: float = Field(
        0.1, ge=0, description="Least density of fish at a site at every release, as a multiple of the region's mean."
    )
    fixed: tuple[str, ...] = Field(
        (), max_length=limits.CHOSEN_SITES, description="Names of the study's sites that every design keeps."
    )
    cost_per_site: float = Field(0, ge=0, description="Cost of using a site for the whole study.")
    cost_per_tag: float = Field(0, ge=0, description="Cost of each tag released.")
    budget: float | None = Field(None, gt=0, description="The most that sites and tags may cost together.")

    @field_validator("fixed", mode="before")
    @classmethod
    def _accept_one_name(cls, names: Any) -> Any:
        return [names] if isinstance(names, str) else names

    @model_validator(mode="after")
    def _check_counts(self) -> Self:
        if self.sites and self.sites < len(set(self.fixed)):
            raise ValueError(
                f"{len(set(self.fixed))} sites are fixed, but sites is {self.sites}. Fix fewer or raise it."
            )
        if self.sites and self.tags and self.tags < self.sites:
            raise ValueError(f"{self.tags} tags are too few for {self.sites} sites. Raise tags or lower sites.")
        if self.budget and not self.cost_per_site + self.cost_per_tag:
            raise ValueError("there is a budget, but nothing costs anything. Add cost_per_site or cost_per_tag.")
        return self
