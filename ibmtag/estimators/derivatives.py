"""Exact first derivatives from one formula."""

from collections.abc import Callable

import numpy as np

STEP = 1e-40


def complex_step(function: Callable[[np.ndarray], np.ndarray], theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The value (b, ...) and Jacobian (b, n, ...) of an analytic `function` at `theta` (b, n).

    The function is called once, with a complex array (b, n, n) whose last axis holds the parameters.
    """
    with np.errstate(all="ignore"):
        result = function(theta[:, None, :] + 1j * STEP * np.eye(theta.shape[-1]))
        value = result[:, 0].real
        return np.where(np.abs(value) < STEP**1.5, 0, value), result.imag / STEP
