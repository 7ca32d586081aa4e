"""The models of Brownie et al. (1985), in survival S and recovery rate f."""

from typing import Any

import numpy as np

from ibmtag.estimators.one_region.brownie_names import Quantities
from ibmtag.estimators.one_region.layout import Layout, before, rough_survival

GREATEST_SURVIVAL = 100.0  # if later cohorts give nothing back, the likelihood can rise with S for ever


class Brownie:
    """theta holds S, then f by column, then the probabilities of the cells in which a cohort has not yet mixed."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.quantities = layout, Quantities(layout)
        self.parameters = self.quantities.parameters
        periods, columns, lags = np.arange(layout.periods), np.arange(layout.columns), layout.unmixed_columns
        self.period = columns // layout.parts
        self.later = periods >= periods[:, None]
        self.lag = layout.lag[layout.rows]
        self.mixed = self.lag >= lags

        # Where in theta each period, column and unmixed cell finds its parameter.
        self.survival = np.minimum(periods, 0 if self.quantities.constant_survival else max(layout.periods - 2, 0))
        self.first_rate = self.survival.max() + 1
        self.recovery = self.first_rate + (columns % layout.parts if self.quantities.constant_recovery else columns)
        cohort = np.arange(layout.cohorts)[:, None]
        own_row = cohort * (not self.quantities.constant_recovery)
        first_own = self.recovery.max() + 1
        self.own = first_own + own_row * lags + np.arange(lags)
        self.rate = np.where(
            self.mixed | (self.lag < 0), self.recovery, first_own + own_row[layout.rows] * lags + self.lag
        )
        size = self.own.max(initial=first_own - 1) + 1
        self.upper = np.full(size, 1.0 if layout.settings.bounded else GREATEST_SURVIVAL)

    def probabilities(self, theta: Any) -> Any:
        return self._exposure(theta) * theta[..., self.rate]

    def before_mixing(self, theta: Any) -> tuple[Any, Any]:
        column, _ = self.layout.unmixed_cells
        return theta[..., np.take_along_axis(self.rate, column, 1)], self.once_mixed(theta)[1][..., column].prod(-1)

    def once_mixed(self, theta: Any) -> tuple[Any, Any]:
        ends_period = np.diff(self.period, append=self.layout.periods) > 0
        return theta[..., self.recovery], np.where(ends_period, theta[..., self.survival[self.period]], 1)

    def report(self, theta: Any) -> Any:
        alive = self._alive(theta, np.arange(self.layout.periods))
        return self.quantities.values(
            lambda first, last: alive[..., first, last],
            lambda first, column: alive[..., first, self.period[column]] * theta[..., self.recovery[column]],
            theta[..., self.own],
        )

    def starts(self, released: np.ndarray, counts: np.ndarray) -> list[np.ndarray]:
        survival = rough_survival(counts, self.lag // self.layout.parts)
        theta = np.repeat(survival[:, None], len(self.upper), axis=1)
        totals = np.zeros((2, *theta.shape))
        for total, cells in zip(totals, (counts, released[..., None] * self._exposure(theta)), strict=True):
            np.add.at(total.T, self.rate, np.moveaxis(cells, 0, -1))
        rates = slice(self.first_rate, None)
        theta[:, rates] = np.maximum(totals[0] / np.maximum(totals[1], 1e-300), 1e-6)[:, rates]
        most_seen = self.probabilities(theta).sum(-1).max(-1, keepdims=True)
        theta[:, rates] *= np.minimum(0.95 / most_seen, 1)
        return [theta]

    def _alive(self, theta: Any, rows: np.ndarray) -> Any:
        """Survival from the start of each period in `rows` to the start of each later one."""
        xp = theta.__array_namespace__()
        return before(xp, xp.where(self.later[rows], theta[..., None, self.survival], 1))

    def _exposure(self, theta: Any) -> Any:
        alive = self._alive(theta, self.layout.rows)[..., self.period]
        return theta.__array_namespace__().where(self.mixed, alive, self.lag >= 0)
