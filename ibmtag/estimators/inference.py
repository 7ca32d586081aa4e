"""From an optimum to standard errors, and to what the data cannot tell."""

from collections.abc import Callable, Sequence

import numpy as np

from ibmtag.estimators.derivatives import complex_step
from ibmtag.estimators.estimates import Estimates, Parameter, Status
from ibmtag.estimators.scoring import Optimum

FLAT = 1e-9  # an eigenvalue of the information, scaled to a unit diagonal, below which the likelihood is flat
LEANING = 1e-7  # the share of a quantity's squared gradient that may lie along flat directions


def infer(
    optimum: Optimum,
    parameters: Sequence[Parameter],
    report: Callable[[np.ndarray], np.ndarray] = lambda theta: theta,
    covariance: bool = False,
) -> Estimates:
    """Estimates of the quantities `report(theta)`, which maps complex (b, k, n) to (b, k, len(parameters)).

    A quantity is estimable when it does not change along any direction in which the likelihood is flat, and lies on a
    boundary when only parameters at their bounds move it. The parameter count is the rank of the information, which
    may be given as its diagonal alone (b, n) when the parameters are independent.
    """
    value, gradient = complex_step(report, optimum.theta)
    finite = np.isfinite(value) & np.isfinite(gradient).all(1)
    gradient = np.where(finite[:, None, :], gradient, 0)
    information = np.nan_to_num(optimum.information, nan=0, posinf=0, neginf=0)
    components, strengths = _components(information, gradient)
    flat = strengths < FLAT
    weights = components**2
    estimable = finite & (np.einsum("bnq,bn->bq", weights, flat) <= LEANING * weights.sum(1))
    rank = (~flat).sum(-1)

    rows = np.flatnonzero(optimum.at_bound.any(-1))
    free = ~optimum.at_bound[rows]
    kept = free if information.ndim == 2 else free[:, :, None] & free[:, None, :]
    components[rows], strengths[rows] = _components(information[rows] * kept, gradient[rows] * free[:, :, None])
    root = components * np.where(strengths < FLAT, 0, np.maximum(strengths, FLAT) ** -0.5)[:, :, None]
    spread = np.sqrt(np.einsum("bnq,bnq->bq", root, root))

    status = np.select(
        [~optimum.converged[:, None], ~estimable, spread <= 1e-12 * np.abs(value) + 1e-30],
        [Status.NOT_CONVERGED, Status.NOT_ESTIMABLE, Status.BOUNDARY],
        Status.ESTIMATED,
    ).astype(np.int8)
    matrix = root.swapaxes(1, 2) @ root if covariance else None
    return Estimates(tuple(parameters), value, spread, status, optimum.log_likelihood, rank, optimum.converged, matrix)


def _components(information: np.ndarray, gradient: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Gradients along the principal axes of the scaled information, and the information along each axis."""
    diagonal = information if information.ndim == 2 else np.diagonal(information, axis1=1, axis2=2)
    informed = diagonal > 1e-30
    scale = np.where(informed, diagonal, 1) ** -0.5
    gradient = gradient * scale[:, :, None]
    if information.ndim == 2:
        return gradient, informed.astype(float)
    strengths, axes = np.linalg.eigh(information * scale[:, :, None] * scale[:, None, :])
    return axes.swapaxes(1, 2) @ gradient, strengths
