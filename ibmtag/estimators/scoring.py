"""The one fitter: damped Fisher scoring within bounds, for a whole batch of data sets at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

Evaluate = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]
"""(theta (b, n), rows of the batch (b,)) -> log-likelihood (b,), score (b, n), information (b, n, n).

The log-likelihood is -inf or NaN where theta is impossible.
"""

LEAST_DAMPING = 1e-10  # keeps the system solvable when parameters are confounded
MOST_DAMPING = 1e12
SCORING_STEPS = 30  # a fit that needs more has a curvature unlike the expected one, as where a rare cell holds a tag


@dataclass(frozen=True)
class Optimum:
    theta: np.ndarray
    log_likelihood: np.ndarray
    information: np.ndarray
    at_bound: np.ndarray
    converged: np.ndarray

    def at(self, rows: ArrayLike) -> "Optimum":
        return Optimum(*(array[rows] for array in vars(self).values()))

    def put(self, rows: ArrayLike, other: "Optimum") -> None:
        for name, array in vars(self).items():
            array[rows] = vars(other)[name]

    def or_higher(self, other: "Optimum") -> "Optimum":
        """Row by row, the better of two fits."""
        taken = (other.log_likelihood > self.log_likelihood + 1e-6) | (
            other.converged & ~self.converged & ~(other.log_likelihood < self.log_likelihood - 1e-6)
        )
        return Optimum(*(np.where(taken, vars(other)[name].T, own.T).T for name, own in vars(self).items()))


def maximise(
    evaluate: Evaluate,
    start: ArrayLike,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    tolerance: float = 1e-10,
    iterations: int = 500,
    longest: ArrayLike = np.inf,
) -> Optimum:
    """Go from each row of `start` until a step is expected to gain less than `tolerance` in log-likelihood.

    After `SCORING_STEPS` the curvature is learnt from the steps taken (BFGS), starting from the information.
    No step moves a parameter by more than `longest`.
    Rows do not influence each other, so a result does not depend on what else is in the batch.
    """
    theta = np.clip(np.array(start, dtype=float), lower, upper)
    low, high = np.broadcast_to(lower, theta.shape), np.broadcast_to(upper, theta.shape)
    converged = np.zeros(len(theta), dtype=bool)
    damping = np.full(len(theta), LEAST_DAMPING)
    with np.errstate(all="ignore"):
        log_likelihood, score, information = (
            np.array(part, dtype=float) for part in evaluate(theta, np.arange(len(theta)))
        )
        rows = np.flatnonzero(_usable(log_likelihood, score, information))
        curvature = information
        for count in range(iterations):
            if count == SCORING_STEPS:
                curvature = information.copy()
            here = theta[rows]
            down, up = np.maximum(low[rows] - here, np.negative(longest)), np.minimum(high[rows] - here, longest)
            slope = np.where(
                np.abs(score[rows]) * longest < tolerance, 0, score[rows]
            )  # too slight for any step to gain
            step, expected_gain = _step(slope, curvature[rows], damping[rows], down, up)
            # Heavy damping shrinks any expected gain, so it must not pass for convergence.
            converged[rows] = expected_gain * np.maximum(damping[rows], 1) < tolerance
            going = ~converged[rows] & (damping[rows] < MOST_DAMPING)
            rows, step = rows[going], step[going]
            if not len(rows):
                break
            trial = np.clip(theta[rows] + step, low[rows], high[rows])
            new_log_likelihood, new_score, new_information = evaluate(trial, rows)
            gain = _gain(log_likelihood[rows], new_log_likelihood, score[rows], new_score, step)
            better = _usable(new_log_likelihood, new_score, new_information) & (gain > 0)
            foreseen = np.einsum("bi,bi->b", step, score[rows] - 0.5 * (curvature[rows] @ step[..., None])[..., 0])
            damping[rows] = _adjusted(damping[rows], np.where(better, gain / np.abs(foreseen), -1))
            if count >= SCORING_STEPS:
                learning = _usable(new_log_likelihood, new_score, new_information) & better
                curvature[rows[learning]] = _updated(
                    curvature[rows[learning]], step[learning], (score[rows] - new_score)[learning]
                )
            moved = rows[better]
            theta[moved], log_likelihood[moved] = trial[better], new_log_likelihood[better]
            score[moved], information[moved] = new_score[better], new_information[better]
        # A bound within a ten-thousandth of a standard error has been reached.
        precision = np.sqrt(np.diagonal(information, axis1=1, axis2=2))
        on_low, on_high = (
            (theta == bound) | ((precision > 0) & (np.abs(theta - bound) * np.maximum(precision, 1) < 1e-4))
            for bound in (low, high)
        )
    theta = np.where(on_low, low, np.where(on_high, high, theta))
    return Optimum(theta, log_likelihood, information, on_low | on_high, converged)


def _usable(log_likelihood: np.ndarray, score: np.ndarray, information: np.ndarray) -> np.ndarray:
    return np.isfinite(log_likelihood + score.sum(-1) + information.sum((-1, -2)))


def _gain(old: np.ndarray, new: np.ndarray, score: np.ndarray, new_score: np.ndarray, step: np.ndarray) -> np.ndarray:
    """The rise in log-likelihood, from the slopes at both ends where rounding would hide it."""
    by_slopes = 0.5 * np.einsum("bi,bi->b", score + new_score, step)
    return np.where(np.abs(new - old) < 1e-12 * (1 + np.abs(old)), by_slopes, new - old)


def _updated(curvature: np.ndarray, step: np.ndarray, fall: np.ndarray) -> np.ndarray:
    """The BFGS update for a `fall` in the score, with Powell's damping to keep the curvature positive."""
    foreseen = (curvature @ step[..., None])[..., 0]
    old, new = (np.einsum("bi,bi->b", step, each)[:, None] for each in (foreseen, fall))
    share = np.where(new < 0.2 * old, 0.8 * old / (old - new), 1)
    added, removed = (share * fall + (1 - share) * foreseen) / np.maximum(new, 0.2 * old) ** 0.5, foreseen / old**0.5
    change = added[:, :, None] * added[:, None] - removed[:, :, None] * removed[:, None]
    return curvature + np.where(np.isfinite(change).all((1, 2), keepdims=True), change, 0)


def _adjusted(damping: np.ndarray, achieved: np.ndarray) -> np.ndarray:
    """More damping after a step that achieved little of what was foreseen, less after a good one."""
    raised = np.maximum(damping * np.where(achieved < 0, 10, 2), 1e-4)
    return np.where(achieved < 0.25, raised, np.maximum(damping / np.where(achieved > 0.6, 5, 1), LEAST_DAMPING))


def _step(
    score: np.ndarray, information: np.ndarray, damping: np.ndarray, down: np.ndarray, up: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A step between `down` and `up`, and the expected gain of the parameters that no bound holds."""
    diagonal = np.diagonal(information, axis1=1, axis2=2)
    scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1))
    identity = np.eye(score.shape[-1])
    system = information * scale[:, :, None] * scale[:, None, :] + damping[:, None, None] * identity
    slope = score * scale

    def solve(rows: np.ndarray | slice) -> np.ndarray:
        """The best step, given that held parameters take the step they have."""
        matrix = np.where(held[rows][:, :, None], identity, system[rows])
        target = np.where(held[rows], step[rows] / scale[rows], slope[rows])
        free = np.linalg.solve(matrix, target[..., None])[..., 0] * scale[rows]
        return np.where(held[rows], step[rows], free)

    held = ((down >= 0) & (score <= 0)) | ((up <= 0) & (score >= 0))
    step = np.zeros_like(score)
    step = solve(slice(None))
    expected_gain = np.einsum("bi,bi->b", step, score)
    for _ in range(score.shape[-1]):
        # Stop at the first bound in the way, and let the others make up for it.
        reach = np.where(held, np.inf, np.where(step < down, down / step, np.where(step > up, up / step, np.inf)))
        rows = np.flatnonzero(np.isfinite(reach).any(-1))
        if not len(rows):
            break
        held[rows, reach[rows].argmin(-1)] = True
        step[rows] = np.clip(step[rows], down[rows], up[rows])
        step[rows] = solve(rows)
    return step, expected_gain
