"""Profile-likelihood intervals for any reported quantity."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ibmtag.estimators.estimates import Estimates, Status, Z
from ibmtag.estimators.multinomial import complex_step
from ibmtag.estimators.scoring import Evaluate, Optimum, maximise

STIFFNESS = 30.0  # of the spring that pulls a quantity, relative to the likelihood's own curvature
ROUNDS = 40
FAR = 1e4  # standard errors; a likelihood still too flat there sets no limit


def profile_limits(
    evaluate: Evaluate,
    optimum: Optimum,
    estimates: Estimates,
    lower: ArrayLike,
    upper: ArrayLike,
    report: Callable[[np.ndarray], np.ndarray] = lambda theta: theta,
) -> np.ndarray:
    """The limits (quantities, 2) for a batch of one; NaN where the likelihood sets none.

    A spring pulls each quantity towards a target. Wherever it comes to rest is a point of the profile, so the target
    is moved until the log-likelihood there has fallen by the right amount. No reparametrisation is needed.
    """
    limits = np.full((len(estimates.parameters), 2), np.nan)
    wanted = np.argwhere(np.tile((estimates.status[0] == Status.ESTIMATED)[:, None] & optimum.converged, 2))
    size = max(20_000 // optimum.theta.size**2, 1)
    for first in range(0, len(wanted), size):
        quantity, side = wanted[first : first + size].T
        search = _Search(evaluate, report, quantity, estimates.value[0, quantity], estimates.spread[0, quantity], side)
        with np.errstate(all="ignore"):
            limits[quantity, side] = search.limits(optimum, lower, upper)
    return limits


class _Search:
    """Distances are in standard errors from the estimate, positive on the side being searched."""

    def __init__(
        self,
        evaluate: Evaluate,
        report: Callable[[np.ndarray], np.ndarray],
        quantity: np.ndarray,
        centre: np.ndarray,
        se: np.ndarray,
        side: np.ndarray,
    ) -> None:
        self.evaluate, self.report, self.quantity, self.centre = evaluate, report, quantity, centre
        self.unit = se * (2 * side - 1)
        self.target = np.ones(len(quantity))
        self.rows = np.arange(len(quantity))

    def limits(self, optimum: Optimum, lower: ArrayLike, upper: ArrayLike) -> np.ndarray:
        count = len(self.rows)
        theta, found = np.repeat(optimum.theta, count, axis=0), np.full(count, np.nan)
        short, long = np.zeros(count), np.full(count, np.inf)  # targets known to fall short and to overshoot
        last_target, last_root, last_distance = np.zeros((3, count))
        for _ in range(ROUNDS):
            rows = self.rows
            rest = maximise(self._pulled, theta[rows], lower, upper, tolerance=1e-8, iterations=200)
            theta[rows], target = rest.theta, self.target[rows]
            distance, _ = self._distance(rest.theta, rows)
            log_likelihood = self.evaluate(rest.theta, np.zeros_like(rows))[0]
            root = np.sqrt(2 * np.maximum(optimum.log_likelihood[0] - log_likelihood, 0))
            # A quantity that a much harder pull does not move has met the edge of the parameter space.
            stuck = (
                rest.converged & (root < Z) & (target - distance > 1) & (np.abs(distance - last_distance[rows]) < 1e-6)
            )
            done = stuck | (np.abs(root - Z) < 1e-4)
            found[rows[done]] = distance[done]

            short[rows], long[rows] = np.where(root < Z, target, short[rows]), np.where(root < Z, long[rows], target)
            secant = target + (Z - root) * (target - last_target[rows]) / (root - last_root[rows])
            inside = (secant > short[rows]) & (secant < np.minimum(long[rows], 3 * target))
            self.target[rows] = np.where(inside, secant, np.minimum((short[rows] + long[rows]) / 2, 3 * target))
            last_target[rows], last_root[rows], last_distance[rows] = target, root, distance
            self.rows = rows[~done & (target < FAR)]
            if not len(self.rows):
                break
        limit = self.centre + found * self.unit
        return np.where(np.abs(limit) < 1e-9 * np.abs(self.unit), 0, limit)

    def _distance(self, theta: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, slopes = complex_step(self.report, theta)
        each, unit = np.arange(len(rows)), self.unit[rows]
        distance = (values[each, self.quantity[rows]] - self.centre[rows]) / unit
        return distance, slopes[each, :, self.quantity[rows]] / unit[:, None]

    def _pulled(self, theta: np.ndarray, among: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rows = self.rows[among]
        log_likelihood, score, information = self.evaluate(theta, np.zeros_like(rows))
        distance, slope = self._distance(theta, rows)
        stretch = distance - self.target[rows]
        stiffness = STIFFNESS / np.maximum(self.target[rows] / 3, 1) ** 2  # a far limit means a flat profile
        return (
            log_likelihood - stiffness * stretch**2 / 2,
            score - (stiffness * stretch)[:, None] * slope,
            information + stiffness[:, None, None] * slope[:, :, None] * slope[:, None, :],
        )
