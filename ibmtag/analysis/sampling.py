"""Particle sampling error by half-sampling: Fay's method of repeated replication.

Batches are independent, so counting one of each pair more and the other less gives another plausible simulation.
Sample 0 is the simulation itself. Any figure computed along the sample axis gets its error from `sampling_error`.
"""

import numpy as np
from numpy.typing import NDArray

HALF_SAMPLES = 32
TILT = 0.5  # under 1, so that no batch drops out and an area with one particle keeps its value
_STREAM = 1


def sample_weights(seed: int, shape: tuple[int, ...]) -> NDArray[np.float64]:
    """Weights (cohort, origin, sample, batch) for particles shaped (cohort, origin, batch)."""
    cohorts, origins, batches = shape
    signs = np.random.default_rng([seed, _STREAM]).choice(
        [-1.0, 1.0], (cohorts, origins, 1 + HALF_SAMPLES, batches // 2)
    )
    signs[:, :, 0] = 0
    return 1 + TILT * np.stack([signs, -signs], axis=-1).reshape(cohorts, origins, -1, batches)


def sampling_error(samples: NDArray[np.float64]) -> NDArray[np.float64]:
    """The standard error of `samples[0]`."""
    return np.sqrt(np.mean((samples[1:] - samples[0]) ** 2, axis=0)) / TILT
