"""The Laplace approximation: intervals from the curvature at the mode, and what the data leave to the priors."""

import numpy as np
from scipy.linalg import eigh
from scipy.special import betaincinv

from ibmtag.estimators.estimates import LEVEL, Estimates, Status, Z
from ibmtag.estimators.spatial.multistate.data import Array
from ibmtag.estimators.spatial.multistate.mode import Mode, hessian, score, slopes
from ibmtag.estimators.spatial.multistate.posterior import Posterior

TAILS = (0.5 - LEVEL / 2, 0.5 + LEVEL / 2)
_LEAST_DATA = 0.05  # with less of its precision owed to the data, an estimate is only the prior again
_VANISHED = np.log(1e-4)  # a log M or log Q that ends below this, with no curvature, is on its way to zero
_UNIFORM = 1 / 37  # the precision of a uniform over the range of log M or log Q


class Laplace:
    """The normal distribution with the posterior's mode and curvature."""

    def __init__(self, posterior: Posterior, mode: Mode, exact: bool) -> None:
        """Without `exact` the curvature is the expected one, which costs one Jacobian and not one per parameter."""
        self._posterior, self._mode = posterior, mode
        parameters, x = posterior.parameters, mode.x
        uniform = np.diag(np.isin(np.arange(len(x)), parameters.flat) * _UNIFORM)
        curvature = hessian(posterior, x) + uniform if exact else None
        self.exact = curvature is not None and bool(np.linalg.eigvalsh(curvature)[0] > 0)
        if not self.exact:
            curvature = score(posterior, x)[1] + uniform
        # Along each of `directions` the posterior variance is 1, and the prior gives a part `_prior` of the precision.
        self._prior, self.directions = eigh(parameters.curvature(x) + uniform, curvature)

    def estimates(self, covariance: bool = False) -> Estimates:
        """A batch of one."""
        posterior, (x, _, converged) = self._posterior, self._mode

        def report(points: Array) -> Array:
            return posterior.quantities.values(posterior.parameters.rates(points))

        value, gradients = report(x), slopes(report, x)
        loadings = gradients.T @ self.directions
        variance = (loadings**2).sum(axis=1)
        informed = loadings**2 @ self._prior <= (1 - _LEAST_DATA) * variance
        flat = posterior.parameters.flat
        vanished = gradients[flat[x[flat] < _VANISHED]].any(axis=0)
        status = np.select([informed, vanished], [Status.ESTIMATED, Status.BOUNDARY], Status.NOT_ESTIMABLE)
        spread, limits = _intervals(value, variance, posterior.quantities.is_share)
        return Estimates(
            posterior.quantities.parameters,
            np.where(status == Status.BOUNDARY, 0, value)[None],
            spread[None],
            np.where(converged, status, Status.NOT_CONVERGED).astype(np.int8)[None],
            log_likelihood=posterior.log_likelihood(posterior.expected(x[None])),
            n_parameters=np.array([(self._prior < 1 - _LEAST_DATA).sum()]),
            converged=np.array([converged]),
            covariance=(loadings @ loadings.T)[None] if covariance else None,
            limits=limits[None],
        )


def _intervals(value: Array, variance: Array, share: np.ndarray) -> tuple[Array, Array]:
    """Standard errors and limits. Rates are lognormal; a share is the beta with its mode and curvature in log odds.

    The beta is exact for a share seen directly, and keeps the interval of a move that no fish made near 0.
    """
    se = np.sqrt(variance)
    limits = value[:, None] * np.exp(np.outer(se / np.where(share, np.inf, value), [-Z, Z]))
    p = value[share].clip(1e-100, 1 - 1e-15)
    trials = p * (1 - p) / np.maximum(variance[share], 1e-250)
    se[share] = np.sqrt(p * (1 - p) / (trials + 1))
    lower, upper = betaincinv(p * trials, (1 - p) * trials, np.array(TAILS)[:, None])
    limits[share] = np.column_stack([np.fmin(np.where(lower > 1e-100, lower, 0), p), np.fmax(upper, p)])
    return se, limits
