"""Survival S with the recovery rate f of Brownie et al. (1985), or with Seber's r, where f = (1 - S) r."""

from typing import Any

import numpy as np

from ibmtag.estimators.one_region.brownie_names import Quantities
from ibmtag.estimators.one_region.design_matrix import ParameterVector, free_levels
from ibmtag.estimators.one_region.layout import Layout, before, rough_survival


class Brownie:
    """theta holds S, then f or r by column, then the probabilities of the cells in which a cohort has not yet mixed."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.quantities = layout, (quantities := Quantities(layout))
        self.seber, rows, lags = layout.settings.seber, layout.rows, layout.unmixed_columns
        own = free_levels("f*", (quantities.own_row.max() + 1) * lags, quantities.recovery.most)
        self.vector = ParameterVector([quantities.survival, quantities.recovery, own])
        self.parameters = quantities.parameters + self.vector.coefficients
        periods, columns = np.arange(layout.periods), np.arange(layout.columns)
        self.period = columns // layout.parts
        self.later = periods >= periods[:, None]
        # Only from a release can a product of survivals start. The last period keeps any search within the list.
        self.chain_starts = np.union1d(layout.cohort[rows], [layout.periods - 1])
        self.lag = layout.lag[rows]
        self.mixed = self.lag >= lags

        # Where among the vector's values each class, and each row, finds its parameters.
        self.survival = self.vector.place("S")
        self.recovery = self.vector.place(quantities.recovery.name).reshape(-1, layout.columns)
        self.own = self.vector.in_values["f*"].start + quantities.own_row[:, None] * lags + np.arange(lags)
        fish = layout.fish_class[rows]
        self.row_survival = self.survival if layout.plain else self.survival[fish, periods]
        self.rate = self.recovery[fish[:, self.period], columns]
        row, column = np.nonzero((self.lag >= 0) & ~self.mixed)
        self.rate[row, column] = self.own[rows[row], self.lag[row, column]]

    def probabilities(self, theta: Any) -> Any:
        values = self.vector.values(theta)
        return self._exposure(values) * values[..., self.rate]

    def before_mixing(self, theta: Any) -> tuple[Any, Any]:
        column, _ = self.layout.unmixed_cells
        cells = self.vector.values(theta)[..., np.take_along_axis(self.rate, column, 1)]
        return cells, self.once_mixed(theta)[1][..., column].prod(-1)

    def once_mixed(self, theta: Any) -> tuple[Any, Any]:
        values, ends_period = self.vector.values(theta), np.diff(self.period, append=self.layout.periods) > 0
        return self._recovery(values)[..., 0, :], np.where(ends_period, values[..., self.survival[0, self.period]], 1)

    def report(self, theta: Any) -> Any:
        values = self.vector.values(theta)
        survival, recovery = values[..., self.survival], self._recovery(values)
        alive = before(np, np.where(self.later[self.chain_starts], survival[..., None, :], 1))

        def passing(fish: np.ndarray, first: np.ndarray, last: np.ndarray) -> Any:
            return np.where(last > first, alive[..., fish, np.searchsorted(self.chain_starts, first), last], 1)

        by_period = (*values.shape[:-1], -1, self.layout.periods, self.layout.parts)
        found = self.quantities.values(
            lambda fish, first, last: passing(fish, first, last - 1) * survival[..., fish, last - 1],
            lambda fish, first, column: passing(fish, first, self.period[column]) * recovery[..., fish, column],
            values[..., self.own],
            values[..., self.recovery].reshape(by_period).sum(-1) if self.seber else None,
        )
        return np.concatenate([found, *self.vector.coefficient_values(theta)], axis=-1)

    def starts(self, released: np.ndarray, counts: np.ndarray) -> list[np.ndarray]:
        survival = rough_survival(counts, self.lag // self.layout.parts)
        values = np.repeat(survival[:, None], self.vector.length, axis=1)
        totals = np.zeros((2, *values.shape))
        for total, cells in zip(totals, (counts, released[..., None] * self._exposure(values)), strict=True):
            np.add.at(total.T, self.rate, np.moveaxis(cells, 0, -1))
        rates = slice(self.vector.in_values["S"].stop, None)
        values[:, rates] = np.maximum(totals[0] / np.maximum(totals[1], 1e-300), 1e-6)[:, rates]
        values = self.vector.values(self.vector.start(values, totals[1]))
        most_seen = self.probabilities(self.vector.start(values)).sum(-1).max(-1, keepdims=True)
        values[:, rates] *= np.minimum(0.95 / most_seen, 1)
        return [self.vector.start(values)]

    def _recovery(self, values: Any) -> Any:
        """f (..., classes, columns)"""
        rate = values[..., self.recovery]
        return rate * (1 - values[..., self.survival[:, self.period]]) if self.seber else rate

    def _exposure(self, values: Any) -> Any:
        """What each cell's rate is multiplied by."""
        survival = values[..., self.row_survival]
        alive = before(np, np.where(self.later[self.layout.cohort[self.layout.rows]], survival, 1))
        exposed = alive * (1 - survival) if self.seber else alive
        return np.where(self.mixed, exposed[..., self.period], self.lag >= 0)
