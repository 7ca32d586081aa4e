"""A model's estimates from simulated recaptures, laid out like the realised values."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ibmtag.common.periods import TimeSettings
from ibmtag.estimators.in_study import PARAMETERS, Array, DesignData, RateEstimate, RateEstimates
from ibmtag.estimators.models import Model


class PeriodEstimates(NamedTuple):
    """Arrays are shaped (..., parameter, period), and NaN where there is no estimate."""

    offered: np.ndarray  # (parameter,): whether the model has it at all
    estimate: Array
    value: Array  # the estimate, or the bound that it fell on, such as an f of 0
    se: Array
    lower: Array
    upper: Array

    @classmethod
    def of(cls, rates: RateEstimates, shape: tuple[int, ...], names: Sequence[str] = PARAMETERS) -> "PeriodEstimates":
        """`shape` is (..., period)."""
        columns = zip(*(rates.get(name, RateEstimate(np.nan)) for name in names), strict=True)
        estimate, se, lower, upper, bound = (
            np.stack([np.broadcast_to(one, shape) for one in each], -2) for each in columns
        )
        return cls(
            np.isin(names, list(rates)), estimate, np.where(np.isnan(estimate), bound, estimate), se, lower, upper
        )


class Estimator(NamedTuple):
    """A one-region model in its study."""

    model: Model
    time: TimeSettings
    reporting: float

    def fit(self, released: Array, counts: Array) -> PeriodEstimates:
        """`counts` is shaped (..., cohort, column)."""
        time, kept = self.time, self.model.periods_needed(self.time)
        if kept < time.periods:  # a fit's work grows with the square of its columns
            time = time.model_copy(update={"periods": kept})
            counts = np.add.reduceat(counts, np.arange(time.columns), axis=-1)
        data = DesignData(time, np.broadcast_to(released, counts.shape[:-1]), counts, self.reporting)
        offered, *arrays = PeriodEstimates.of(self.model.estimate(data), (*counts.shape[:-2], kept))
        if kept < self.time.periods:
            later = [(0, 0)] * (counts.ndim - 1) + [(0, self.time.periods - kept)]
            arrays = [np.pad(array, later, constant_values=np.nan) for array in arrays]
        return PeriodEstimates(offered, *arrays)


def plausible_recaptures(time: TimeSettings, tags: Array) -> Array:
    """Made-up expected recaptures (cohort, column) of so many `tags` in each cohort, on which to try a model."""
    lag = np.arange(time.columns) / time.parts - np.arange(time.cohorts)[:, None]
    return tags[:, None] * np.where(lag >= 0, 0.05 / time.parts * 0.8 ** np.abs(lag), 0)
