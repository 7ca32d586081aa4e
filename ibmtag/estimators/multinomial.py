"""The likelihood of cohorts of tags, each a multinomial with a never-seen cell."""

from collections.abc import Callable

import numpy as np
from scipy.special import xlogy

from ibmtag.estimators.scoring import Evaluate, Optimum

STEP = 1e-40


def complex_step(function: Callable[[np.ndarray], np.ndarray], theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The value (b, ...) and Jacobian (b, n, ...) of an analytic `function` at `theta` (b, n).

    The function is called once, with a complex array (b, n, n) whose last axis holds the parameters.
    """
    with np.errstate(all="ignore"):
        result = function(theta[:, None, :] + 1j * STEP * np.eye(theta.shape[-1]))
        value = result[:, 0].real
        return np.where(np.abs(value) < STEP**1.5, 0, value), result.imag / STEP


# An empty cell has no curvature, yet its expected information grows without limit as its expectation vanishes.
# That would pin a parameter to zero once it had touched it.
LEAST_EXPECTED_IN_EMPTY_CELL = 1e-3
# When every tag of a cohort came back, this fraction of a tag is taken as never seen: a barrier that keeps the
# cohort's probabilities from adding up to more than 1.
LEAST_NEVER_SEEN = 1e-8


def with_never_seen(total: np.ndarray | float, cells: np.ndarray) -> np.ndarray:
    """`cells` (..., cohorts, columns) and a last column for what they leave of `total`."""
    rest = total - cells.sum(-1)
    rest = np.where(np.abs(rest) < 1e-12 * total, 0, rest)
    return np.concatenate([cells, rest[..., None]], axis=-1)


def log_likelihood(released: np.ndarray, counts: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """Without the multinomial constant; -inf where the probabilities are impossible."""
    cells = with_never_seen(1.0, probabilities)
    with np.errstate(all="ignore"):
        total = xlogy(np.maximum(with_never_seen(released, counts), 0), cells).sum((-1, -2))
    impossible = ((cells < 0) & (released > 0)[..., None]).any((-1, -2))
    return np.where(impossible, -np.inf, total)


def multinomial(
    probabilities: Callable[[np.ndarray, np.ndarray], np.ndarray],
    released: np.ndarray,
    counts: np.ndarray,
    least_never_seen: float = LEAST_NEVER_SEEN,
) -> Evaluate:
    """What `maximise` needs to fit `released` (B, cohorts) and `counts` (B, cohorts, columns).

    `probabilities(theta, rows)` maps complex parameters (b, k, n) to cells (b, k, cohorts, columns); `rows` (b,) says
    which data sets they belong to, for models whose covariates differ between them.
    """
    observed = np.maximum(with_never_seen(released, counts), 0)
    barrier = least_never_seen * released * (observed[..., -1] == 0)
    observed[..., -1] += barrier

    def evaluate(theta: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        cells, slopes = complex_step(lambda point: probabilities(point, rows), theta)
        tags, seen = released[rows][..., None], observed[rows]
        expected = tags * with_never_seen(1.0, cells)
        expected = np.maximum(expected, np.where(seen > 0, 1e-300, LEAST_EXPECTED_IN_EMPTY_CELL))
        slopes = _with_never_seen_slope(slopes)
        score = slopes @ (tags * seen / expected).reshape(len(theta), -1, 1)
        weights, total = tags**2 / expected, log_likelihood(released[rows], counts[rows], cells)
        if barrier[rows].any():
            weights[..., -1] *= np.maximum(barrier[rows] / expected[..., -1], 1)
            total = total + xlogy(barrier[rows], 1 - cells.sum(-1)).sum(-1)
        return total, score[..., 0], (slopes * weights.reshape(len(theta), 1, -1)) @ slopes.swapaxes(1, 2)

    return evaluate


def observed_information(
    probabilities: Callable[[np.ndarray], np.ndarray], released: np.ndarray, counts: np.ndarray, optimum: Optimum
) -> np.ndarray:
    """The negative Hessian at the optimum. `probabilities` maps (b, k, n), real or complex, to cells.

    Its main term is exact. The other is a sum of residuals times the cells' own curvature, small enough to take by
    differences.
    """
    theta = optimum.theta
    batch, n = theta.shape
    cells, slopes = complex_step(probabilities, theta)
    seen, chance = with_never_seen(released, counts), np.maximum(with_never_seen(1.0, cells), 1e-150)
    ratio = np.maximum(seen, 0) / chance
    slopes = _with_never_seen_slope(slopes)
    information = (slopes * (ratio / chance).reshape(batch, 1, -1)) @ slopes.swapaxes(1, 2)

    weights = (ratio[..., :-1] - ratio[..., -1:]).reshape(batch, -1, 1)
    diagonal = np.diagonal(optimum.information, axis1=1, axis2=2)
    step = 1e-5 * np.clip(np.maximum(np.abs(theta), np.maximum(diagonal, 1e-300) ** -0.5), 1e-3, 1)
    moves = step[:, :, None] * np.eye(n)

    def rise(points: np.ndarray) -> np.ndarray:
        change = probabilities(points) - cells[:, None]
        return (change.reshape(batch, points.shape[1], -1) @ weights)[..., 0]

    single = rise(theta[:, None] + moves)
    for i in range(n):
        double = rise(theta[:, None] + moves[:, i : i + 1] + moves[:, i:])
        information[:, i, i:] -= (double - single[:, i : i + 1] - single[:, i:]) / (step[:, i : i + 1] * step[:, i:])
        information[:, i:, i] = information[:, i, i:]
    return information


def _with_never_seen_slope(slopes: np.ndarray) -> np.ndarray:
    """(b, n, cohorts, columns) to (b, n, all cells)."""
    return np.concatenate([slopes, -slopes.sum(-1, keepdims=True)], axis=-1).reshape(*slopes.shape[:2], -1)
