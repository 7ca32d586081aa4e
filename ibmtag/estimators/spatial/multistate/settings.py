"""The options of the multistate model."""

from typing import Annotated, Literal

from pydantic import Field

from ibmtag.common.settings import Settings
from ibmtag.estimators.settings import ModelSettings

_Share = Annotated[float, Field(gt=0, le=1)]
Efficiency = _Share | tuple[_Share, ...] | dict[str, _Share]
Month = Annotated[int, Field(ge=1, le=12)]


class DiffusionPrior(Settings):
    """A movement prior for regions that lie along a line, such as a coast."""

    lengths: dict[str, Annotated[float, Field(gt=0)]] = Field(
        description="Each region's length, in order along the line."
    )
    spread: float = Field(gt=0, description="The SD of a fish's displacement in a month, in the unit of `lengths`.")
    mixed_months: tuple[Month, ...] = Field(
        (), description="Months whose matrix stands for a long gap: fish spread in proportion to the lengths."
    )


class MultistateSettings(ModelSettings):
    """Liljestrand's multistate dead-recovery model."""

    model: str = Field("multistate", description="The model's name.")
    counts: Literal["negative binomial", "poisson"] = Field("negative binomial", description="How counts vary.")
    dispersion: float = Field(
        2.5, gt=0, le=1e6, description="k of the negative binomial: variance = mean + mean^2 / k."
    )
    M: float | None = Field(None, gt=0, le=100, description="Fixes natural mortality per period.")
    efficiency: Efficiency | None = Field(
        None,
        description="Detection efficiency in place of the data's, wherever that is above zero: one value, or a list "
        "or table by region.",
    )
    catchability: Literal["month", "period", "constant"] = Field(
        "month", description="Whether a region's catchability varies by calendar month, by period, or not at all."
    )
    catchability_sd: float = Field(
        1.0, ge=1e-3, le=100, description="The prior SD of log catchability about its level."
    )
    reference_month: Month = Field(7, description="The calendar month whose catchability is the region's level.")
    movement: Literal["month", "constant"] = Field(
        "month", description="A movement matrix for each calendar month, or one for all."
    )
    movement_months: tuple[Month, ...] | None = Field(
        None, description="The calendar months at whose end fish move. By default all in which the prior lets them."
    )
    prior_weight: float = Field(
        10.0, ge=1e-3, le=1e6, description="The number of fish that a row of the movement prior is worth."
    )
    diffusion: DiffusionPrior | None = Field(
        None, description="A movement prior from diffusion: a table of `lengths`, `spread` and perhaps `mixed_months`."
    )
    starts: int = Field(12, ge=1, le=1000, description="Starting points in the search for the highest mode.")
    sensitivity: bool = Field(False, description="Also refit with each prior and constant changed in turn.")
    method: Literal["laplace", "nuts"] = Field("laplace", description="Mode and curvature, or MCMC (the bayes extra).")
    chains: int = Field(4, ge=2, le=32, description="NUTS: the number of chains.")
    warmup: int = Field(300, ge=20, le=100_000, description="NUTS: discarded steps per chain.")
    draws: int = Field(750, ge=10, le=100_000, description="NUTS: kept draws per chain.")
    seed: int = Field(1, ge=0, lt=2**31, description="Seeds the starting points and the chains.")
