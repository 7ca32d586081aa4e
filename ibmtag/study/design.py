"""The `[design]` table: what `ibmtag design` may choose from."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import groupby
from numbers import Integral
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from ibmtag.common import limits
from ibmtag.common.settings import Settings
from ibmtag.regions import Region

MOST_YEARS = 50
_NAMED_OBJECTIVES = {"f": {"f": 1}, "S": {"S": 1}, "blend": {"f": 1, "S": 1}}

_SPAN = re.compile(r"(\d{4})(?:-(\d{4}))?")

Month = Annotated[int, Field(ge=1, le=12)]


def years_text(years: Iterable[int]) -> str:
    """Such as '2006-2009, 2012', which `design.years` reads."""
    runs = [[year for _, year in run] for _, run in groupby(enumerate(sorted(years)), lambda pair: pair[1] - pair[0])]
    return ", ".join(f"{run[0]}" + f"-{run[-1]}" * (len(run) > 1) for run in runs)


def _read_years(text: str) -> list[int]:
    years: list[int] = []
    for part in re.findall(r"[^\s,;]+", re.sub(r"\s*(?:[-\N{EN DASH}:]|\.\.|to)\s*", "-", text[:2000])) or [""]:
        if not (span := _SPAN.fullmatch(part)) or int(span[1]) > int(span[2] or span[1]):
            raise ValueError(f"{text!r:.60} is not a list of years. Write it as 2006-2013 or 2006,2008,2010-2013.")
        years += range(int(span[1]), int(span[2] or span[1]) + 1)
    return years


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
        None,
        ge=1,
        le=limits.CHOSEN_SITES,
        description="Sites in use at a time, the fixed ones included. Default: as many as the study has, or else 4.",
    )
    tags: int | None = Field(
        None,
        ge=1,
        le=10**9,
        description="Tags per cohort over all sites. Default: the study's mean, or else 1,000 for each site.",
    )
    objective: Objective = Field(
        "f",
        validate_default=True,
        description='Whose total error is made smallest: "f", "S", "blend" for both alike, or '
        "weights as in { f = 2, S = 1 }.",
    )
    across_scenarios: Literal["mean", "worst"] = Field(
        "mean", description="Whether the mean or the worst of the scenarios' total errors counts."
    )
    years: tuple[Annotated[int, Field(ge=1, le=9000)], ...] = Field(
        (),
        description='Years whose fishing the design must suit, as "2006-2013" or a list; at most 50. Each is a '
        "scenario that starts on the study's day and month. Default: the study's own year alone.",
    )
    caution: float | None = Field(
        None,
        ge=0,
        le=100,
        description="How strongly the search avoids designs whose biases of f cancel only in the years that it sees; "
        "0 makes the total error in those years smallest. Default: 1 with `years`, and otherwise 0.",
    )
    months: Month | None = Field(
        None, description="The most months of the year in which ships sail; the search chooses which. Default: all."
    )
    closed_months: tuple[Month, ...] = Field(
        (), max_length=12, description="Months of the year, from 1 to 12, in which no tags can be released."
    )
    seasons: int | tuple[tuple[Month, ...], ...] = Field(
        1,
        description="Seasons that may each have their own sites: 1, 2, 3, 4, 6 or 12 equal ones, counted from the "
        "month of the first release, or lists of months such as [[12, 1, 2, 3], [4, 5, 6, 7, 8, 9, 10, 11]].",
    )
    area: Region | None = Field(
        None, description="Where releases are allowed; it may lie outside the region. Default: the management region."
    )
    cell_size: float | None = Field(
        None,
        ge=0.001,
        le=45,
        description="Side of an atlas cell, and so of each new site, in degrees. Default: a round size, as fine as the "
        "movement or fishing data while there are at most 400 cells. An atlas holds at most 10,000.",
    )
    particles_per_cell: int = Field(1000, ge=16, le=10**8, description="Particles per atlas cell and cohort.")
    min_density: float = Field(
        0.1,
        ge=0,
        description="Least density of fish at a new site, as a multiple of the mean over the region's sea. It must "
        "hold at every release in every scenario.",
    )
    fixed: tuple[str, ...] = Field(
        (),
        max_length=limits.CHOSEN_SITES,
        description="Names of the study's sites that every design keeps, wherever they are. "
        "Their tags are chosen anew.",
    )
    cost_per_site: float = Field(
        0,
        ge=0,
        description="Cost of using a site, paid once for the whole study. A fixed site's own `cost` replaces it.",
    )
    cost_per_tag: float = Field(0, ge=0, description="Cost of each tag released.")
    budget: float | None = Field(None, gt=0, description="The most that sites and tags may cost together.")

    @property
    def caution_of_f(self) -> float:
        """The caution, times the share of the objective that it applies to."""
        caution = float(bool(self.years)) if self.caution is None else self.caution
        return caution * self.objective.weights.get("f", 0)

    @field_validator("fixed", mode="before")
    @classmethod
    def _accept_one_name(cls, names: Any) -> Any:
        return [names] if isinstance(names, str) else names

    @field_validator("years", mode="before")
    @classmethod
    def _accept_spans(cls, years: Any) -> Any:
        parts = years if isinstance(years, Iterable) and not isinstance(years, str) else [years]
        found: set[int] = set()
        for part in parts:
            if not isinstance(part, str | Integral):
                raise ValueError(f"{part!r:.60} is not a year. Write years as 2008 or '2006-2013'.")
            found.update(_read_years(str(part)))
            if len(found) > MOST_YEARS:
                raise ValueError(f"more than {MOST_YEARS} years are over the limit. List fewer.")
        return sorted(found)

    @field_validator("seasons", mode="wrap")
    @classmethod
    def _check_seasons(cls, seasons: Any, read: Any) -> Any:
        with suppress(ValidationError):
            found = read(seasons)
            months = [] if isinstance(found, int) else [month for season in found for month in season]
            if found in (1, 2, 3, 4, 6, 12) or 0 < len(months) == len(set(months)):
                return found
        raise ValueError(
            f"{seasons!r:.60} does not divide the year. Give 1, 2, 3, 4, 6 or 12, or lists of months from 1 to 12 "
            "in which no month is repeated, such as [[11, 12, 1, 2, 3, 4], [5, 6, 7, 8, 9, 10]]."
        )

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
