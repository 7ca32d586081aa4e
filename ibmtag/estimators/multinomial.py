"""The likelihood of cohorts of tags, each a multinomial with a never-seen cell."""

from collections.abc import Callable

import numpy as np
from scipy.special import xlogy

from ibmtag.estimators.derivatives import complex_step
from ibmtag.estimators.scoring import Evaluate

# An empty cell has no curvature, yet its expected information grows without limit as its expectation vanishes.
# That would pin a parameter to zero once it had touched it.
LEAST_EXPECTED_IN_EMPTY_CELL = 1e-3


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
    probabilities: Callable[[np.ndarray, np.ndarray], np.ndarray], released: np.ndarray, counts: np.ndarray
) -> Evaluate:
    """What `maximise` needs to fit `released` (B, cohorts) and `counts` (B, cohorts, columns).

    `probabilities(theta, rows)` maps complex parameters (b, k, n) to cells (b, k, cohorts, columns); `rows` (b,) says
    which data sets they belong to, for models whose covariates differ between them.
    """
    observed = np.maximum(with_never_seen(released, counts), 0)

    def evaluate(theta: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        cells, slopes = complex_step(lambda point: probabilities(point, rows), theta)
        tags, seen = released[rows][..., None], observed[rows]
        expected = tags * with_never_seen(1.0, cells)
        expected = np.maximum(expected, np.where(seen > 0, 1e-300, LEAST_EXPECTED_IN_EMPTY_CELL))
        slopes = np.concatenate([slopes, -slopes.sum(-1, keepdims=True)], axis=-1).reshape(*theta.shape, -1)
        score = slopes @ (tags * seen / expected).reshape(len(theta), -1, 1)
        information = (slopes * (tags**2 / expected).reshape(len(theta), 1, -1)) @ slopes.swapaxes(1, 2)
        return log_likelihood(released[rows], counts[rows], cells), score[..., 0], information

    return evaluate
