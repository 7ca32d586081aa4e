"""Precision at the planned number of tags, from multinomial draws of the recaptures."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibmtag.analysis.designs import Design
from ibmtag.analysis.fits import Estimator, PeriodEstimates
from ibmtag.analysis.populations import relative_error
from ibmtag.common import scores
from ibmtag.common.scores import ratio

_STREAM = 2
_CELLS_AT_ONCE = 2_000_000


class Precision(NamedTuple):
    """Over the draws that give a value; one on a bound counts. Arrays broadcast to (reference, parameter, period)."""

    mean: NDArray[np.float64]
    sd: NDArray[np.float64]
    mean_se: NDArray[np.float64]
    rmse: NDArray[np.float64]
    relative_rmse: NDArray[np.float64]
    coverage: NDArray[np.float64]
    estimable: NDArray[np.float64]


def fit_draws(design: Design, expected: NDArray, estimator: Estimator, draws: int, seed: int) -> PeriodEstimates:
    """Fit data sets drawn around `expected` (cohort, column), with whole tags.

    They depend on the seed and the design's name alone, so every model meets the same data.
    """
    generator = np.random.default_rng([seed, _STREAM, *design.name.encode()])
    tags = np.rint(design.released).astype(np.int64)
    seen = np.nan_to_num(ratio(expected, design.released[:, None]))
    seen /= np.maximum(seen.sum(axis=1, keepdims=True), 1)  # rounding, when every fish is caught
    chances = np.pad(seen, [(0, 0), (0, 1)])  # the last cell, never seen, takes the rest
    at_once = max(1, _CELLS_AT_ONCE // chances.size)
    fits = []
    for start in range(0, draws, at_once):
        counts = generator.multinomial(tags, chances, (min(at_once, draws - start), len(tags)))[..., :-1]
        fits.append(estimator.fit(tags.astype(float), counts.astype(float)))
    return PeriodEstimates(
        fits[0].offered, *(np.concatenate(arrays) for arrays in zip(*(fit[1:] for fit in fits), strict=True))
    )


def precision(fits: PeriodEstimates, truth: NDArray[np.float64]) -> Precision:
    """Judge fits (draw, parameter, period) against `truth` (reference, parameter, period)."""
    usable = np.isfinite(fits.value).sum(axis=0)
    mean = scores.mean(fits.value, axis=0)
    spread = scores.rms(fits.value - mean, axis=0)
    rmse = np.hypot(spread, mean - truth)
    # A value on a bound has no interval, and so has not covered the truth.
    covered = np.array([((fits.lower <= value) & (value <= fits.upper)).sum(axis=0) for value in truth])
    return Precision(
        mean=mean,
        sd=spread * np.sqrt(ratio(usable, usable - 1)),
        mean_se=scores.mean(fits.se, axis=0),
        rmse=rmse,
        relative_rmse=relative_error(rmse, truth) + 1,
        coverage=np.where(np.isfinite(truth), ratio(covered, usable), np.nan),
        estimable=usable / len(fits.value),
    )
