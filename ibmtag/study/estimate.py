"""The `[estimate]` table: how the simulator is fitted to recaptures."""

from typing import Literal

from pydantic import Field

from ibmtag.common.settings import Settings


class EstimateSettings(Settings):
    free: tuple[str, ...] | None = Field(
        None,
        min_length=1,
        max_length=30,
        description="What is fitted: any of catchability, catchability[FLEET], natural_mortality, diffusivity, "
        "currents, taxis and drift, and any numeric key of the study, such as species.habitat.optimum_celsius. "
        "Default: catchability, natural mortality, and each kind of movement that the study has.",
    )
    counts: Literal["negative binomial", "poisson"] = Field(
        "negative binomial",
        description="How counts of recaptures vary. Real tags come in clumps, so Poisson intervals are too narrow.",
    )
    zone_size: float | None = Field(
        None,
        ge=0.001,
        le=360,
        description="Side in degrees of the zones in which recaptures are counted. Default: 5, less on a small grid.",
    )
    skip_periods: int = Field(
        0, ge=0, description="Number of periods, starting with that of release, whose recaptures are not fitted."
    )
    catchability_by_period: bool = Field(
        True, description="Let each fleet's catchability vary between periods, by as much as the recaptures ask for."
    )
    particles: int | None = Field(
        None,
        ge=1000,
        le=20_000_000,
        description="Simulated fish that stand for all the tags together. Their noise is part of the intervals. "
        "Default: four for each tag, but from 40,000 to 1,000,000.",
    )
    unmarked: int = Field(
        50_000,
        ge=1000,
        le=20_000_000,
        description="Simulated fish at liberty at one time that give the region's rates.",
    )
