"""Fits to simulated recaptures, laid out like the realised values."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibmtag.analysis.realised import PARAMETERS
from ibmtag.estimators import OneRegion, Status


class PeriodEstimates(NamedTuple):
    """Arrays are shaped (..., parameter, period) over all `PARAMETERS`, and NaN where there is no estimate."""

    offered: NDArray[np.bool_]  # (parameter,): whether the model has it at all
    estimate: NDArray[np.float64]
    value: NDArray[np.float64]  # the estimate, or the bound that it fell on, such as an f of 0
    se: NDArray[np.float64]
    lower: NDArray[np.float64]
    upper: NDArray[np.float64]


def fit_periods(released: NDArray, counts: NDArray, model: OneRegion, parts: int) -> PeriodEstimates:
    """Fit `counts` (..., cohort, column). A parameter that the model holds constant is repeated for each period."""
    fits = model.fit_batch((np.broadcast_to(released, counts.shape[:-1]), counts, parts))
    position = {name: index for index, name in enumerate(fits.names)}
    periods = range(1, counts.shape[-1] // parts + 1)
    index = np.array([[position.get(f"{name}{j}", position.get(name, -1)) for j in periods] for name in PARAMETERS])
    value = np.where(fits.status == Status.BOUNDARY, fits.value, fits.estimate)
    arrays = fits.estimate, value, fits.se, fits.lower, fits.upper
    return PeriodEstimates(
        np.max(index, axis=1) >= 0, *(np.where(index >= 0, array[..., index], np.nan) for array in arrays)
    )
