"""Handling mortality, shedding, migration and reporting, each from its own study alone."""

from typing import NamedTuple

import numpy as np

from ibmtag.estimators.spatial.two_region.data import TwoRegionRecaptures
from ibmtag.estimators.spatial.two_region.probabilities import HANDLING, MIGRATION, N_VALUES, REPORTING, SHEDDING


class SideEstimates(NamedTuple):
    """`values` and `variances` are (..., N_VALUES); not finite where a study gives no answer."""

    values: np.ndarray
    variances: np.ndarray
    reporting_slopes: np.ndarray
    """(..., cohort, origin): the change in a region's reporting for one more ordinary tag returned."""


@np.errstate(divide="ignore", invalid="ignore")
def side_estimates(data: TwoRegionRecaptures) -> SideEstimates:
    values, variances = np.full((2, *data.held.shape, N_VALUES), np.nan)
    for place, events, trials in (
        (HANDLING, data.held_died, data.held),
        (SHEDDING, data.held_shed, data.held - data.held_died),
    ):
        share = events / trials
        values[..., place], variances[..., place] = share[..., None], (share * (1 - share) / trials)[..., None]

    stayed = data.popups - data.popups_moved
    values[..., MIGRATION] = np.log(data.popups / stayed) / data.popup_duration
    variances[..., MIGRATION] = data.popups_moved / (data.popups * stayed * data.popup_duration**2)

    # Ordinary against high-reward returns from the same releases, credited to the region of release.
    paired = (data.released > 0) & (data.reward_released > 0)
    ordinary, rewarded = data.counts.sum((-1, -2)), data.reward_counts.sum((-1, -2))

    def total(amounts: np.ndarray) -> np.ndarray:
        return np.where(paired, amounts, 0).sum(-2)

    slopes = np.where(paired, data.reward_released / data.released, 0) / total(rewarded)[..., None, :]
    ratio = (slopes * ordinary).sum(-2)
    values[..., REPORTING] = np.minimum(np.where(total(rewarded) > 0, ratio, np.nan), 1)
    variances[..., REPORTING] = total(slopes**2 * ordinary * (1 - ordinary / data.released))
    variances[..., REPORTING] += (ratio / total(rewarded)) ** 2 * total(rewarded - rewarded**2 / data.reward_released)
    return SideEstimates(values, variances, slopes)


def studied(data: TwoRegionRecaptures) -> np.ndarray:
    """Which values have a side study."""
    has = np.zeros(N_VALUES, bool)
    has[HANDLING] = has[SHEDDING] = data.held.any()
    has[MIGRATION] = data.popups.reshape(-1, 2).any(0)
    has[REPORTING] = (data.released * data.reward_released).reshape(-1, 2).any(0)
    return has
