"""True values and a design for `two-region`, and data drawn from them."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ibmtag.common import limits
from ibmtag.estimators.models import Truth
from ibmtag.estimators.multinomial import with_never_seen
from ibmtag.estimators.settings import ModelSettings
from ibmtag.estimators.spatial.names import labels
from ibmtag.estimators.spatial.two_region import probabilities as cells
from ibmtag.estimators.spatial.two_region.data import TwoRegionRecaptures
from ibmtag.estimators.spatial.two_region.settings import TwoRegionSettings

Amount = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=0, le=10**12)]
_BOTH = BeforeValidator(lambda value: (value, value) if isinstance(value, int | float) else value)
Amounts = Annotated[tuple[Amount, Amount], _BOTH]
Shares = Annotated[tuple[Share, Share], _BOTH]
Counts = Annotated[tuple[Count, Count], _BOTH]


class TwoRegionTruth(Truth):
    """Times are in years and rates per year. A pair is by region, and one number stands for both."""

    model: str = Field("two-region", description="The model that makes the data.")
    regions: tuple[str, str] = Field(("1", "2"), description="The regions' names.")
    natural_mortality: Amount = Field(description="M.")
    catchability: Amounts = Field(description="q; a fish is caught with probability 1 - exp(-q * effort).")
    effort: list[Amounts] | None = Field(None, description="A pair for each period.")
    effort_range: Amounts | None = Field(None, description="Or bounds, between which each effort is drawn evenly.")
    migration: Amounts = Field(description="The rate of leaving each region.")
    handling_mortality: Share = Field(0.0, description="The share of fish that die of tagging.")
    shedding: Share = Field(0.0, description="The share of the survivors that lose their tag at once.")
    reporting: Shares = Field((1.0, 1.0), description="The share of ordinary tags that is reported.")
    released: Counts = Field(description="Ordinary tags in each release.")
    release_periods: int = Field(3, ge=1, description="Periods that start with a release.")
    periods: int = Field(4, ge=1, le=limits.PERIODS, description="Periods of fishing.")
    period: float = Field(1.0, gt=0, description="The length of a period.")
    delay: float | None = Field(None, gt=0, description="From release to fishing; by default a quarter of a period.")
    reward_released: Counts = Field((0, 0), description="High-reward tags, released in the first period.")
    popups: Counts = Field((0, 0), description="Pop-up tags.")
    popup_duration: float = Field(0.5, gt=0, description="How long they stay on.")
    held: Count = Field(0, description="Fish held to measure handling mortality and shedding.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        labels(self.regions, "regions")
        if (self.effort is None) == (self.effort_range is None):
            raise ValueError("give either `effort` or `effort_range`.")
        if self.effort is not None and len(self.effort) != self.periods:
            raise ValueError(f"effort has {len(self.effort)} entries. Give one for each of the {self.periods} periods.")
        if self.effort_range and self.effort_range[0] > self.effort_range[1]:
            raise ValueError("effort_range runs backwards. Give the lower bound first.")
        if self.release_periods > self.periods or (self.delay or 0) > self.period:
            raise ValueError("release_periods must not exceed periods, nor delay the period.")
        if not any(self.released):
            raise ValueError("no tags are released. Set `released`.")
        return self

    @property
    def values(self) -> np.ndarray:
        """In the order of `probabilities`."""
        losses = (self.handling_mortality, self.shedding)
        return np.array([self.natural_mortality, *self.catchability, *losses, *self.migration, *self.reporting])

    @property
    def tags(self) -> float:
        return sum(self.released) * self.release_periods + sum(self.reward_released) + sum(self.popups) + self.held

    def scaled(self, factor: float) -> Self:
        def whole(tags: int) -> int:
            return tags and max(round(tags * factor), 1)

        pairs = {key: tuple(map(whole, getattr(self, key))) for key in ("released", "reward_released", "popups")}
        return self.model_copy(update={**pairs, "held": whole(self.held)})

    def simulate(self, seed: int | np.random.Generator) -> TwoRegionRecaptures:
        return self.draw(np.random.default_rng(seed), 1).replicates(0)

    def draw(self, rng: np.random.Generator, replicates: int) -> TwoRegionRecaptures:
        shape, values, delay = (replicates, self.periods, 2), self.values, self.delay or self.period / 4
        effort = (
            rng.uniform(*self.effort_range, shape) if self.effort_range else np.broadcast_to(self.effort or 0, shape)
        )
        caught = cells.capture_probabilities(values, effort, self.release_periods, self.period, delay)
        released = np.tile(self.released, (self.release_periods, 1))
        rewarded = np.outer(np.arange(self.release_periods) == 0, self.reward_released)

        def returns(tags: np.ndarray, chances: np.ndarray) -> Any:
            table = with_never_seen(1.0, chances.reshape(*chances.shape[:3], -1))
            return rng.multinomial(tags, table)[..., :-1].reshape(chances.shape)

        losses = rng.multinomial(self.held, with_never_seen(1.0, cells.holding_probabilities(values)), replicates)
        return TwoRegionRecaptures(
            released=released,
            counts=returns(released, cells.reported(values, caught)),
            effort=effort,
            period=self.period,
            delay=delay,
            reward_released=rewarded,
            reward_counts=returns(rewarded, caught),
            popups=self.popups,
            popups_moved=rng.binomial(
                self.popups, cells.popup_probabilities(values, self.popup_duration), (replicates, 2)
            ),
            popup_duration=self.popup_duration,
            held=self.held,
            held_died=losses[:, 0],
            held_shed=losses[:, 1],
            regions=self.regions,
            source="synthetic recaptures",
        )

    def true_values(self, model: ModelSettings) -> dict[str, float]:
        assert isinstance(model, TwoRegionSettings)
        return model.layout(self.regions, self.held > 0).true_values(self.values)
