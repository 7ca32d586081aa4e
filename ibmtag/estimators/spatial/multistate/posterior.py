"""The parameters of the model and their posterior density: the one likelihood, for NumPy and for JAX."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import gammaln

from ibmtag.common import limits
from ibmtag.estimators.spatial.multistate.data import Array, MultistateRecaptures
from ibmtag.estimators.spatial.multistate.parameters import Cohorts, Parameters, by_region
from ibmtag.estimators.spatial.multistate.quantities import MultistateQuantities
from ibmtag.estimators.spatial.multistate.settings import MultistateSettings


class Posterior:
    """The density of the parameter vector `x`, given the data."""

    def __init__(self, data: MultistateRecaptures, settings: MultistateSettings) -> None:
        if settings.efficiency is not None:
            data = replace(data, efficiency=(data.efficiency > 0) * by_region("efficiency", settings.efficiency, data))
        self.data, self.settings = data, settings
        self.parameters = Parameters(data, settings)
        self.cohorts = Cohorts(data, self.parameters.prior_movement)
        limits.require_within(
            self.parameters.size * max(len(self.cohorts.cells[0]), self.parameters.size),
            limits.MULTISTATE_SLOPES,
            "multistate: parameters times cells",
            'Merge regions, shorten the study, or set movement = "constant".',
        )
        self.quantities = MultistateQuantities(
            data, self.parameters.prior_movement, settings.catchability, settings.movement == "constant"
        )
        self.observed = data.counts[self.cohorts.cells]
        self.left_out = data.counts - self.cohorts.table(self.observed)
        self.dispersion = None if settings.counts == "poisson" else settings.dispersion
        self._seen = np.flatnonzero(self.observed)

    def expected(self, x: Any) -> Any:
        return self.cohorts.expected(self.parameters.rates(x))

    def objective(self, x: Any) -> Any:
        """The negative log posterior, with the constants of the likelihood and without those of the priors."""
        return self.parameters.penalty(x) - self.log_likelihood(self.expected(x))

    def log_likelihood(self, expected: Any) -> Any:
        xp = expected.__array_namespace__()
        y, k = self.observed, self.dispersion
        seen = xp.log(xp.take(expected, self._seen, axis=-1)) @ y[self._seen] - gammaln(y[self._seen] + 1).sum()
        if k is None:
            return seen - xp.sum(expected, axis=-1)
        constant = (gammaln(y[self._seen] + k) - gammaln(k) - y[self._seen] * np.log(k)).sum()
        return seen + constant - xp.log1p(expected / k) @ (y + k)

    def variance(self, expected: Array) -> Array:
        return expected if self.dispersion is None else expected * (1 + expected / self.dispersion)
