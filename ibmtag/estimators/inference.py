"""From an optimum to standard errors, and to what the data cannot tell."""

from collections.abc import Callable, Sequence

import numpy as np

from ibmtag.estimators.estimates import Estimates, Parameter, Status
from ibmtag.estimators.multinomial import complex_step
from ibmtag.estimators.scoring import Optimum

FLAT = 1e-9  # an eigenvalue of the information, scaled to a unit diagonal, below which the likelihood is flat
LEANING = 1e-7  # the share of a quantity's squared gradient that may lie along flat directions


def infer(
    optimum: Optimum,
    parameters: Sequence[Parameter],
    report: Callable[[np.ndarray], np.ndarray] = lambda theta: theta,
    covariance: bool = False,
    observed: np.ndarray | None = None,
) -> Estimates:
    """Estimates of the quantities `report(theta)`, which maps complex (b, k, n) to (b, k, len(parameters)).

    A quantity is estimable when it does not change along any direction in which the likelihood is flat, and lies on a
    boundary when only parameters at their bounds move it. The parameter count is the rank of the information, which
    may be given as its diagonal alone (b, n) when the parameters are independent. Variances come from the
    `observed` information where that is given and positive definite.
    """
    value, gradient = complex_step(report, optimum.theta)
    finite = np.isfinite(value) & np.isfinite(gradient).all(1)
    gradient = np.where(finite[:, None, :], gradient, 0)
    information = np.nan_to_num(optimum.information, nan=0, posinf=0, neginf=0)
    axes, strengths = _axes(information)
    estimable = finite & ~_leans(axes, strengths, gradient)
    rank = (strengths >= FLAT).sum(-1)

    rows = np.flatnonzero(optimum.at_bound.any(-1))
    free = ~optimum.at_bound[rows]
    axes[rows], strengths[rows] = _axes(
        information[rows] * (free if axes.ndim == 2 else free[:, None] & free[..., None])
    )
    # A parameter at its bound may be so ill determined that it hides how a quantity leans on the others.
    estimable[rows] &= ~_leans(axes[rows], strengths[rows], gradient[rows] * free[..., None])
    reach = np.where(strengths < FLAT, 0, np.maximum(strengths, FLAT) ** -0.5)
    axes = axes * (reach if axes.ndim == 2 else reach[:, :, None])  # each is now one standard error long, or nothing
    if observed is not None:
        axes = _stretched(axes, observed, reach == 0)
    root = _along(axes, gradient * ~optimum.at_bound[:, :, None])
    spread = np.sqrt(np.einsum("bnq,bnq->bq", root, root))

    certain = np.array([each.scale == "logit" for each in parameters], bool) & (np.abs(value - 1) < 1e-6)
    status = np.select(
        [~optimum.converged[:, None], ~estimable, certain | (spread <= 1e-12 * np.abs(value) + 1e-30)],
        [Status.NOT_CONVERGED, Status.NOT_ESTIMABLE, Status.BOUNDARY],
        Status.ESTIMATED,
    ).astype(np.int8)
    matrix = root.swapaxes(1, 2) @ root if covariance else None
    return Estimates(tuple(parameters), value, spread, status, optimum.log_likelihood, rank, optimum.converged, matrix)


def _axes(information: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The principal axes, as rows, of the information scaled to a unit diagonal, and the information along each."""
    diagonal = information if information.ndim == 2 else np.diagonal(information, axis1=1, axis2=2)
    informed = diagonal > 1e-30
    scale = np.where(informed, diagonal, 1) ** -0.5
    if information.ndim == 2:
        return scale, informed.astype(float)
    strengths, vectors = np.linalg.eigh(information * scale[:, :, None] * scale[:, None, :])
    return vectors.swapaxes(1, 2) * scale[:, None, :], strengths


def _leans(axes: np.ndarray, strengths: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """Which quantities change along a direction in which the likelihood is flat."""
    weights = _along(axes, gradient) ** 2
    return np.einsum("bnq,bn->bq", weights, strengths < FLAT) > LEANING * weights.sum(1)


def _along(axes: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    return gradient * axes[:, :, None] if axes.ndim == 2 else axes @ gradient


def _stretched(axes: np.ndarray, observed: np.ndarray, flat: np.ndarray) -> np.ndarray:
    """Axes one standard error long by the observed information, from those of the expected."""
    identity = np.eye(axes.shape[-1])
    with np.errstate(all="ignore"):
        relative = axes @ observed @ axes.swapaxes(1, 2) + flat[:, :, None] * identity
    ratios, vectors = np.linalg.eigh(np.where(np.isfinite(relative).all((1, 2), keepdims=True), relative, identity))
    stretched = (vectors * np.maximum(ratios, 1e-3)[:, None, :] ** -0.5).swapaxes(1, 2) @ axes
    return np.where((ratios[:, 0] > 1e-3)[:, None, None], stretched, axes)
