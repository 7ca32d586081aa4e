"""What a study gives to a model, and what it takes back."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import exprel

from ibmtag.common.periods import TimeSettings
from ibmtag.common.scores import ratio

Array = NDArray[np.float64]
PARAMETERS = ("S", "f", "F", "M")


@dataclass(frozen=True)
class RegionalData:
    """A design's expected data by region of release and of recapture."""

    time: TimeSettings
    regions: list[str]
    released: Array  # (cohort, region)
    counts: Array  # (cohort, release region, column, region)
    effort: Array  # (period, region), in units that make catchability about 1
    reporting: float
    fastest_natural: float  # the highest realised M per period, to keep bounds out of the way
    fish: Array | None = None  # (cohort, region): where the management region's fish start

    @property
    def by_period(self) -> Array:
        """`counts` with the parts of each period added."""
        return self.counts.reshape(*self.released.shape, self.time.periods, self.time.parts, -1).sum(axis=3)


@dataclass(frozen=True)
class DesignData:
    """One design's tags and their expected recaptures, as `Model.estimate` is given them.

    Attributes
    ----------
    time : TimeSettings
        The study's `periods`, `cohorts` and `parts`.
    released : ndarray
        Tags by (..., cohort). Only a model with `one_region` set meets leading axes.
    counts : ndarray
        Expected or drawn recaptures by (..., cohort, column).
    reporting : float
        The true share of caught tags that is reported.
    by_region : RegionalData or None
        The same data by region, if the study has regions.
    design
        Its `name`, and its `tags` by cohort at each of its `releases`, which number the sites.
    simulated
        The `study` and its `tallies`, for a model that needs more than a table.
    """

    time: TimeSettings
    released: Array
    counts: Array
    reporting: float
    by_region: RegionalData | None = None
    design: Any = None
    simulated: Any = None


class RateEstimate(NamedTuple):
    """One rate by period, shaped (..., period). NaN stands where there is no number.

    Attributes
    ----------
    estimate, se, lower, upper : array_like
        The estimate, its standard error and its 95% interval.
    bound : array_like
        The value where there is no estimate because the fit ended on a bound, such as an f of 0.
    """

    estimate: ArrayLike
    se: ArrayLike = np.nan
    lower: ArrayLike = np.nan
    upper: ArrayLike = np.nan
    bound: ArrayLike = np.nan


RateEstimates = Mapping[str, RateEstimate]
"""By name: any of `PARAMETERS` for the management region's fish, and rates of `[[regions]]` such as F[west]."""


def period_rates(at_liberty: Array, survived: Array, caught: Array, reported: Array) -> Array:
    """`PARAMETERS` (..., parameter, period) from numbers of fish (..., period). F and M are Baranov's, per period."""
    survival = ratio(survived, at_liberty)
    total = -np.log(np.where(survival > 0, survival, np.nan))
    fishing = ratio(caught, at_liberty) / exprel(-total)
    return np.stack([survival, ratio(reported, at_liberty), fishing, total - fishing], axis=-2)
