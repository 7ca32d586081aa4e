"""The information matrix, from differences of the exact gradient."""

from collections.abc import Callable

import numpy as np

Score = Callable[[np.ndarray], np.ndarray]
"""Parameters (b, n) to the gradient of the log-likelihood (b, n)."""

_NOISE = 1e-6  # scaled eigenvalues below this cannot be told from zero by differences


def for_optimising(score: Score, theta: np.ndarray, slope: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Positive definite everywhere, and the observed information at an optimum."""
    information = _observed(score, theta, slope, upper, 1e-7, second_order=False)
    # A rate with no events has no curvature. With this term, its step ends at zero.
    falling = np.maximum(-slope, 0) / np.where(theta > 0, theta, 1)
    return _with_eigenvalues(information + _diagonal(falling), lambda values: np.maximum(np.abs(values), _NOISE / 10))


def for_inference(
    score: Score, theta: np.ndarray, slope: np.ndarray, upper: np.ndarray, at_bound: np.ndarray
) -> np.ndarray:
    """The observed information, exactly singular where the likelihood is flat."""
    information = _observed(score, theta, slope, upper, 1e-5, second_order=True)
    # The data tell where a rate is if they press it against its bound, whatever the curvature there.
    pressed = at_bound & (slope**2 > _NOISE * np.abs(np.diagonal(information, axis1=1, axis2=2)) + 1e-16)
    information = information * ~(pressed[:, :, None] | pressed[:, None, :]) + _diagonal(pressed * slope**2)
    return _with_eigenvalues(information, lambda values: np.where(values < _NOISE, 0, values))


def _observed(
    score: Score, theta: np.ndarray, slope: np.ndarray, upper: np.ndarray, size: float, second_order: bool
) -> np.ndarray:
    """One-sided differences, which stay within the bounds."""
    steps = size * np.maximum(theta, 0.01)
    steps = np.where(theta + 2 * steps > upper, -steps, steps)
    rows = []
    for place, unit in enumerate(np.eye(theta.shape[-1])):
        change = slope - score(theta + steps * unit)
        if second_order:
            change = 2 * change - (slope - score(theta + 2 * steps * unit)) / 2
        rows.append(change / steps[:, place, None])
    information = np.stack(rows, axis=1)
    return (information + information.swapaxes(1, 2)) / 2


def _with_eigenvalues(information: np.ndarray, change: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    information = np.nan_to_num(information, posinf=0, neginf=0)
    root = np.sqrt(np.abs(np.diagonal(information, axis1=1, axis2=2)))
    root = np.where(root > 1e-6, root, 0)  # less is rounding error
    scale = root[:, :, None] * root[:, None, :]
    values, axes = np.linalg.eigh(np.divide(information, scale, out=np.zeros_like(scale), where=scale > 0))
    return (axes * change(values)[:, None, :]) @ axes.swapaxes(1, 2) * scale


def _diagonal(values: np.ndarray) -> np.ndarray:
    return values[:, :, None] * np.eye(values.shape[-1])
