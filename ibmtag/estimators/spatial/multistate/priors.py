"""Prior means of movement."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from ibmtag.common.errors import InputError
from ibmtag.estimators.spatial.multistate.data import Array, MultistateRecaptures
from ibmtag.estimators.spatial.multistate.settings import MultistateSettings

_LEAST = 1e-9  # diffusion makes a far move unlikely, never impossible


def diffusion_matrix(lengths: ArrayLike, spread: float) -> Array:
    """Where fish from the middle of each region of a line end up after a normal step. The end regions are open."""
    edges = np.concatenate([[0], np.cumsum(lengths)])
    middles = (edges[:-1] + edges[1:]) / 2
    edges = np.concatenate([[-np.inf], edges[1:-1], [np.inf]])
    shares = np.maximum(np.diff(ndtr((edges - middles[:, None]) / spread)), _LEAST)
    return shares / shares.sum(axis=1, keepdims=True)


def prior_means(data: MultistateRecaptures, settings: MultistateSettings) -> Array:
    """Mean movement by (calendar month, from, to): the identity in months without movement."""
    n = len(data.regions)
    if diffusion := settings.diffusion:
        lengths = by_region("diffusion.lengths", diffusion.lengths, data)
        place = [list(diffusion.lengths).index(region) for region in data.regions]
        along = diffusion_matrix(list(diffusion.lengths.values()), diffusion.spread * data.months_per_period**0.5)
        means = np.tile(along[np.ix_(place, place)], (12, 1, 1))
        means[np.array(diffusion.mixed_months, dtype=int) - 1] = lengths / lengths.sum()
    elif data.movement_prior is not None:
        means = data.movement_prior.copy()
    else:
        means = np.tile(0.5 * np.eye(n) + 0.5 / n, (12, 1, 1))
    if settings.movement_months is not None:
        means[~np.isin(np.arange(1, 13), settings.movement_months)] = np.eye(n)
    return means


def by_region(key: str, values: float | tuple[float, ...] | dict[str, float], data: MultistateRecaptures) -> Array:
    """A setting given as one number, a list in the regions' order, or a table by name."""
    if isinstance(values, dict) and set(values) == set(data.regions):
        return np.array([values[region] for region in data.regions])
    if isinstance(values, dict) or np.shape(values) not in ((), (len(data.regions),)):
        raise InputError(f"{key}: give one value for each region: {', '.join(data.regions)}.")
    return np.full(len(data.regions), values, dtype=float)
