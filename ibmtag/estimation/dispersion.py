"""How far counts scatter about their expectation."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import digamma, gammaln

from ibmtag.estimation.sample import Floats

_BOUNDS = (-9.0, 7.0)  # of the logarithms


class Dispersion(NamedTuple):
    """A negative binomial whose variance is `mean * (1 + clumping) + patchiness * mean**2`. Both 0 is Poisson.

    Tags that come back together add to the first. Fishing that effort does not explain adds to the second.
    """

    clumping: float = 0.0
    patchiness: float = 0.0

    def variance(self, mean: Floats) -> Floats:
        return mean * (1 + self.clumping + self.patchiness * mean)


def fit_dispersion(counts: Floats, mean: Floats) -> Dispersion:
    """By maximum likelihood, with each cell counting by its mean.

    Otherwise the many outlying cells, where wrong movement shows most, would take the weight from the few that hold
    most of the tags.
    """
    if len(counts) < 3:
        return Dispersion()
    weights = mean / mean.mean()

    def minus_log_likelihood(logs: Floats) -> tuple[float, Floats]:
        clumping, patchiness = np.exp(logs)
        excess = clumping + patchiness * mean
        size, log_ratio = mean / excess, np.log1p(excess)
        value = gammaln(counts + size) - gammaln(size) + counts * np.log(excess) - (counts + size) * log_ratio
        by_size = digamma(counts + size) - digamma(size) - log_ratio
        by_excess = counts / excess - (counts + size) / (1 + excess) - by_size * size / excess
        slopes = [clumping * by_excess, patchiness * by_excess * mean]
        return -(weights * value).sum(), -(weights * slopes).sum(axis=1)

    best = minimize(minus_log_likelihood, [-1.0, -3.0], jac=True, method="L-BFGS-B", bounds=[_BOUNDS] * 2)
    return Dispersion(*np.exp(best.x).tolist())
