"""What really happened to a population: the values that estimates are judged against."""

import numpy as np
from numpy.typing import NDArray

from ibmtag.analysis.populations import ALIVE, CAUGHT, LEFT, REPORTED
from ibmtag.estimators.in_study import period_rates

SMALLEST_REALISED = 1e-9


def realised(totals: NDArray[np.float64], released: NDArray[np.float64], parts: int) -> NDArray[np.float64]:
    """`PARAMETERS` by period, pooled over the cohorts at liberty and shaped (..., parameter, period).

    `totals` (cohort, ..., fate, column) are the fates of `released` (cohort, ...) fish. Fish that leave by an open
    edge survive that period and are not at liberty afterwards. F and M are Baranov's rates per period.
    """
    pooled = totals.sum(axis=0)
    by_period = pooled.reshape(*pooled.shape[:-1], -1, parts)
    alive = by_period[..., ALIVE, :, -1]
    left, caught, reported = (by_period[..., fate, :, :].sum(axis=-1) for fate in (LEFT, CAUGHT, REPORTED))
    at_liberty = np.zeros_like(alive)
    at_liberty[..., 1:] = alive[..., :-1]
    at_liberty[..., : len(released)] += np.moveaxis(released, 0, -1)
    return period_rates(at_liberty, alive + left, caught, reported)


def realised_unmarked(means: NDArray[np.float64], released: NDArray[np.float64], parts: int) -> NDArray[np.float64]:
    """The same from mean fates (cohort, ..., fate, column), each cohort scaled to `released` (cohort,).

    A cohort with no particles is left out.
    """
    present = np.isfinite(means[..., ALIVE, 0])
    sizes = released.reshape(-1, *[1] * (present.ndim - 1)) * present
    return realised(np.where(present[..., None, None], means, 0) * sizes[..., None, None], sizes, parts)


def relative_error(estimate: NDArray[np.float64], truth: NDArray[np.float64]) -> NDArray[np.float64]:
    """NaN where the realised value is zero, to the precision of the tallies."""
    return estimate / np.where(truth > SMALLEST_REALISED, truth, np.nan) - 1
