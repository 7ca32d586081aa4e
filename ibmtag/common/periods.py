"""The `[time]` table: when fish are released and how recaptures are tabulated."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, model_validator

from ibmtag.common import limits
from ibmtag.common.dates import Duration, to_seconds
from ibmtag.common.settings import Date, Settings


class TimeSettings(Settings):
    start: Date = Field(description="Start of the first period, when sites first release.")
    period: Duration = Field("1 month", validate_default=True, description="Length of a recapture period.")
    periods: int = Field(ge=1, le=limits.PERIODS, description="Number of recapture periods.")
    releases: int | None = Field(
        None, ge=1, description="Number of cohorts, one in each of the first periods. Default: all periods."
    )
    step: Duration = Field("1 day", validate_default=True, description="Longest step of the simulation.")
    parts: int = Field(1, ge=1, le=366, description="Equal parts into which each period's recaptures are split.")

    @model_validator(mode="after")
    def _check_counts(self) -> Self:
        if self.cohorts > self.periods:
            raise ValueError(
                f"releases ({self.cohorts}) is more than periods ({self.periods}). Lower releases or raise periods."
            )
        limits.require_within(self.columns, limits.PERIODS, "periods times parts", "Use fewer.")
        steps = self.periods * self.period.seconds / self.step.seconds
        limits.require_within(steps, limits.STEPS, "steps", "Lengthen step or use fewer periods.")
        return self

    @property
    def cohorts(self) -> int:
        return self.releases or self.periods

    @property
    def columns(self) -> int:
        return self.periods * self.parts

    @property
    def edges(self) -> NDArray[np.float64]:
        """The bounds of all columns, in seconds since 1970."""
        start = to_seconds(self.start)
        return np.array([self.period.after(start, column / self.parts) for column in range(self.columns + 1)])

    @property
    def release_times(self) -> NDArray[np.float64]:
        return self.edges[:: self.parts][: self.cohorts]

    def share_left(self, period: ArrayLike, time: ArrayLike) -> NDArray[np.float64]:
        """The share of a period, counted from 0, that comes after `time`."""
        bounds, index = self.edges[:: self.parts], np.asarray(period)
        return (bounds[index + 1] - np.asarray(time)) / np.diff(bounds)[index]
