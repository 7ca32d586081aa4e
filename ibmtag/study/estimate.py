"""The `[estimate]` table: how the simulator is fitted to recaptures."""

from typing import Literal

from pydantic import Field

from ibmtag.common.settings import Settings


class EstimateSettings(Settings):
    free: tuple[str, ...] | None = Field(
        None, min_length=1, max_length=30, description="What is fitted. Default: catchability, mortality and movement."
    )
    counts: Literal["negative binomial", "poisson"] = Field("negative binomial", description="How counts vary.")
    zone_size: float = Field(5, ge=0.01, le=360, description="Side in degrees of the zones that count recaptures.")
    skip_periods: int = Field(0, ge=0, description="Periods, from that of release, whose recaptures are not fitted.")
    catchability_by_period: bool = Field(True, description="Let each fleet's catchability vary between periods.")
