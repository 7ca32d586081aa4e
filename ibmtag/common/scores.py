"""Sums, ratios, and errors boiled down to one number. Missing values are skipped; all missing gives NaN, silently."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def sums_by(index: ArrayLike, values: ArrayLike, length: int = 0) -> NDArray[np.float64]:
    """The total of the values at each index, as floats even if there are none."""
    return np.bincount(index, values, length).astype(float, copy=False)


def ratio(top: NDArray[np.float64], bottom: NDArray[np.float64]) -> NDArray[np.float64]:
    """NaN where `bottom` is not positive."""
    return top / np.where(bottom > 0, bottom, np.nan)


def mean(values: NDArray, axis: int = -1) -> NDArray[np.float64]:
    known = np.isfinite(values)
    return ratio(np.where(known, values, 0).sum(axis), known.sum(axis))


def rms(values: NDArray[np.float64], axis: int = -1) -> NDArray[np.float64]:
    return np.sqrt(mean(values**2, axis))


def median(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Along the last axis; many times faster than `np.nanmedian` on short rows."""
    ordered = np.sort(values, axis=-1)
    known = (~np.isnan(values)).sum(axis=-1, keepdims=True)
    return np.take_along_axis(ordered, np.concatenate([(known - 1) // 2, known // 2], axis=-1), axis=-1).mean(axis=-1)
