"""The `[tags]` table: what happens to a tag between release and report."""

from itertools import pairwise
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator

from ibmtag.common.dates import MONTH
from ibmtag.common.settings import PerMonth, Settings

Share = Annotated[float, Field(ge=0, le=1)]


class TagSettings(Settings):
    initial_loss: float = Field(0, ge=0, lt=1, description="Share of tags lost, or fish killed, at release.")
    shedding_per_month: PerMonth = Field(
        0, ge=0, le=10, description='Rate at which tags are shed afterwards: per month, or with units, as "0.1/year".'
    )
    reporting: float = Field(1, gt=0, le=1, description="Share of caught tags reported, on top of each fleet's own.")
    fouling: tuple[tuple[float, Share], ...] = Field(
        (), description="Pairs of months at liberty and a factor on reporting, joined by straight lines."
    )

    @field_validator("fouling")
    @classmethod
    def _require_rising_months(cls, pairs: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
        if any(later[0] <= earlier[0] for earlier, later in pairwise(pairs)):
            raise ValueError("the months must rise. Write for example [[0, 1.0], [6, 0.7]].")
        return pairs

    @property
    def returned(self) -> float:
        """The constant share of recaptures that initial loss and reporting leave."""
        return (1 - self.initial_loss) * self.reporting

    @property
    def shedding_per_second(self) -> float:
        return self.shedding_per_month / MONTH

    def visibility(self, seconds_at_liberty: NDArray[np.float64]) -> NDArray[np.float64]:
        months, factors = zip(*(self.fouling or [(0.0, 1.0)]), strict=True)
        return np.interp(seconds_at_liberty / MONTH, months, factors)
