"""The best step from one trial, found without simulating again.

Each half of the particles weighs the residuals of the other. The noise of the weights is then independent of the noise
of the residuals, so a finite number of particles widens the intervals but does not bias the estimates.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

from ibmtag.estimation.dispersion import Dispersion, fit_dispersion
from ibmtag.estimation.linearised import Linearised
from ibmtag.estimation.parameters import PRIOR_SD
from ibmtag.estimation.sample import Floats

FLOOR = 0.25  # lumps, added to a cell's expectation in its weight, so that a cell of few particles counts for little
CYCLES, ITERATIONS, TOLERANCE = 3, 25, 1e-3
LEAST_INFORMATION = 0.05  # of what the noisy derivatives seem to hold
# A hundredth of an observation of this size keeps the spread of the effects from zero. They can then take up some of
# what a wrong ocean does to a period's recaptures.
SPREAD_GUESS, SPREAD_GUESS_WEIGHT = 0.3, 0.01
LEAST_RESPONSE = 1e-4


class Step(NamedTuple):
    change: Floats  # of the parameters' offsets and then the effects
    covariance: Floats
    from_particles: Floats  # the part of each variance that is due to their noise
    from_prior: Floats  # and the part due to the prior
    dispersion: Dispersion
    spreads: Floats  # the standard deviation of each fleet's effects


class _Score:
    """The estimating equations at a change from the trial. Weights act by factors, and paths by their differences."""

    def __init__(self, near: Linearised, change: Floats) -> None:
        self.near, self.floor = near, FLOOR * near.lump
        by_weight, by_path = near.chain @ np.where(near.moves, 0, change), near.chain @ np.where(near.moves, change, 0)
        total = near.expected.sum(axis=0)
        slope = sum(slopes @ by_weight for slopes in near.slopes)
        self.factor = np.exp(np.clip(slope / np.where(total > 0, total, np.inf), -10, 10))
        self.fitted = (near.expected + [slopes @ by_path for slopes in near.slopes]) * self.factor
        self.mean = np.maximum(self.fitted.mean(axis=0), 0.1 * total * self.factor)

    def fit_dispersion(self) -> Dispersion:
        reached = self.mean > self.near.lump
        return fit_dispersion(self.near.counts[reached], self.mean[reached])

    def equations(self, dispersion: Dispersion) -> tuple[Floats, Floats, Floats, sparse.csr_array]:
        """The score, minus its derivative, its variance from the counts, and each count's weights in it."""
        near, chain, (first, second) = self.near, self.near.chain, self.near.slopes
        weights = self.factor / dispersion.variance(near.expected * self.factor + self.floor)
        residuals = near.counts - self.fitted[::-1]
        score = chain.T @ (first.T @ (weights[0] * residuals[0]) + second.T @ (weights[1] * residuals[1])) / 2
        crossed = first.T @ (sparse.diags_array(self.factor * weights.mean(axis=0)) @ second)
        information = (chain.T @ (crossed @ chain)).toarray()
        pooled = (sparse.diags_array(weights[0]) @ first + sparse.diags_array(weights[1]) @ second) / 2
        scatter = pooled.T @ (sparse.diags_array(dispersion.variance(self.mean)) @ pooled)
        return score, (information + information.T) / 2, (chain.T @ (scatter @ chain)).toarray(), pooled

    def particle_variance(self, pooled: sparse.csr_array) -> Floats:
        """Rows have particles of their own, so the differences of their halves are independent errors."""
        cells = np.arange(len(self.mean))
        by_row = sparse.csr_array(((self.fitted[0] - self.fitted[1]) / 2, (cells, self.near.rows)))
        errors = (self.near.chain.T @ (pooled.T @ by_row)).toarray()
        return errors @ errors.T


def best_step(near: Linearised, trial: Floats, reach: Floats, fleets: int, poisson: bool) -> Step:
    """`trial` holds the offsets and effects. No parameter changes by more than its `reach`."""
    fixed, change = len(reach), np.zeros(len(trial))
    reach = np.append(reach, np.full(len(trial) - fixed, np.inf))
    variances, dispersion = np.full(fleets if len(trial) > fixed else 0, SPREAD_GUESS**2), Dispersion()
    for _ in range(CYCLES):
        if not poisson:
            dispersion = _Score(near, change).fit_dispersion()
        for _ in range(ITERATIONS):
            state = _Score(near, change)
            score, information, scatter, pooled = state.equations(dispersion)
            effects = np.repeat(variances, (len(trial) - fixed) // fleets)
            precision = 1 / np.append(np.full(fixed, PRIOR_SD**2), effects)
            score -= precision * (trial + change)
            information = _positive(information + np.diag(precision), scatter + np.diag(precision))
            free = (np.abs(change) < reach) | (score * change < 0)
            step = np.zeros_like(change)
            step[free] = np.linalg.solve(information[np.ix_(free, free)], score[free])
            change = np.clip(change + step / max(np.abs(step).max(), 1), -reach, reach)
            inverse, before = np.linalg.inv(information), variances
            if variances.size:  # MacKay's update of the Laplace approximation
                informed = _by_fleet(np.clip(1 - np.diag(inverse) * precision, 0, 1)[fixed:], fleets)
                squares = _by_fleet((trial + change)[fixed:] ** 2, fleets)
                variances = (squares + SPREAD_GUESS_WEIGHT * SPREAD_GUESS**2) / (informed + SPREAD_GUESS_WEIGHT)
            if np.abs([*step, *(np.sqrt(variances) - np.sqrt(before))]).max() < TOLERANCE:
                break
    noise = inverse @ state.particle_variance(pooled) @ inverse
    varying = _variance_of_effects((trial + change)[fixed:], inverse, precision, scatter, noise, fleets)
    from_priors = np.append(precision[:fixed], precision[fixed:] ** 2 * varying)
    covariance = inverse @ (scatter + np.diag(from_priors)) @ inverse + noise
    from_prior = (inverse[:, :fixed] ** 2).sum(axis=1) / PRIOR_SD**2
    return Step(change, covariance, np.diag(noise), from_prior, dispersion, np.sqrt(variances))


def _by_fleet(values: NDArray, fleets: int) -> Floats:
    """The sum over each fleet's periods, of a value for each effect."""
    return values.reshape(fleets, -1).sum(axis=1)


def _variance_of_effects(
    effects: Floats, inverse: NDArray, precision: Floats, scatter: Floats, noise: Floats, fleets: int
) -> Floats:
    """How much each effect truly varies, for the intervals: what the fitted effects show beyond chance.

    The variance that shrinks them would not do, since it is kept from zero.
    """
    fixed, periods = len(precision) - len(effects), len(effects) // fleets
    own = inverse[fixed:]
    chance = ((own @ scatter) * own).sum(axis=1) + np.diag(noise)[fixed:]
    response = ((np.eye(len(effects)) - own[:, fixed:] * precision[fixed:]) ** 2).sum(axis=1)
    # A fleet with next to no recaptures shows nothing, and keeps the guess.
    shown = np.maximum(_by_fleet(effects**2 - chance, fleets), 0) + LEAST_RESPONSE * SPREAD_GUESS**2
    # Few periods leave it uncertain. To first order, Student's t has this much more variance than the normal.
    doubt = 1 + 2 / np.maximum(_by_fleet(np.diag(scatter)[fixed:] > 1, fleets) - 1, 1)
    return np.repeat(doubt * shown / (_by_fleet(response, fleets) + LEAST_RESPONSE), periods)


def _positive(information: Floats, scatter: Floats) -> Floats:
    """The product of two noisy halves can be negative in a direction of which the counts say little."""
    values, vectors = linalg.eigh(information, scatter)
    back = scatter @ vectors
    return (back * np.maximum(values, LEAST_INFORMATION)) @ back.T
