"""The exact fit of the Brownie models in which survival and recovery both vary.

Their likelihood is a product of independent binomials, each estimated by its own proportion:

- for each cell before a cohort has mixed, the tags that come back in it, of those not yet seen;
- for each cohort, the tags that come back after it has mixed, of those not seen before;
- for each column but the last, the mixed tags that come back in it, of those that come back in it or later.
"""

import numpy as np
from scipy.special import xlogy

from ibmtag.estimators.one_region.brownie_names import Quantities
from ibmtag.estimators.one_region.layout import Layout, before, returned_later
from ibmtag.estimators.scoring import Optimum

UNKNOWN = 0.5  # stands in for a proportion of nothing; whatever depends on it is not estimable


class ClosedForm:
    """theta holds the three kinds of proportion, in that order."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.quantities = layout, Quantities(layout)
        self.parameters = self.quantities.parameters
        self.lags = layout.unmixed_columns
        self.mixed = layout.lag >= self.lags
        self.entry = np.minimum(np.arange(layout.periods) * layout.parts + self.lags, layout.columns)
        self.size = layout.cohorts * (self.lags + 1) + layout.columns - 1

    @property
    def applies(self) -> bool:
        survival, recovery = self.quantities.survival, self.quantities.recovery
        return self.layout.plain and survival.free_by_period and recovery.free_by_period and survival.most > 1

    def solve(self, released: np.ndarray, counts: np.ndarray) -> Optimum:
        """The optimum, with the diagonal of the information."""
        layout, batch = self.layout, len(counts)
        cohort = np.arange(layout.cohorts)[:, None]
        column = cohort * layout.parts + np.arange(self.lags)
        inside = np.column_stack([column < layout.columns, self.mixed.any(1)])
        mixed = counts * self.mixed
        own = counts[:, cohort, np.minimum(column, layout.columns - 1)]
        seen = np.concatenate([own, mixed.sum(-1, keepdims=True)], axis=-1) * inside
        unseen = released[..., None] - seen.cumsum(-1)
        unseen = np.where(unseen > 1e-12 * released[..., None], unseen, 0) * inside
        later = returned_later(mixed, self.mixed)

        successes = np.concatenate([seen.reshape(batch, -1), mixed.sum(1)[:, :-1]], axis=1)
        failures = np.concatenate([unseen.reshape(batch, -1), later], axis=1)
        trials = successes + failures
        theta = np.divide(successes, trials, out=np.full_like(trials, UNKNOWN), where=trials > 0)
        at_bound = (theta == 0) | (theta == 1)
        complement = np.divide(failures, trials, out=np.full_like(trials, UNKNOWN), where=trials > 0)
        log_likelihood = (xlogy(successes, theta) + xlogy(failures, complement)).sum(-1)
        information = trials / np.where(at_bound, 1, theta * complement)
        return Optimum(theta, log_likelihood, information, at_bound, np.isfinite(log_likelihood))

    def probabilities(self, theta: np.ndarray) -> np.ndarray:
        pieces, lag = _Pieces(self, theta), self.layout.lag[self.layout.rows]
        cohort = self.layout.rows[:, None]
        with np.errstate(all="ignore"):
            mixed = pieces.recovery(0, cohort, np.arange(self.layout.columns))
        own = pieces.shares[..., cohort, np.clip(lag, 0, self.lags)]
        return np.where(lag >= self.lags, mixed, own * (lag >= 0))

    def report(self, theta: np.ndarray) -> np.ndarray:
        pieces = _Pieces(self, theta)
        return self.quantities.values(pieces.survival, pieces.recovery, pieces.shares)


class _Pieces:
    def __init__(self, form: ClosedForm, theta: np.ndarray) -> None:
        cohorts, lead = form.layout.cohorts, theta.shape[:-1]
        split = cohorts * (form.lags + 1)
        steps = theta[..., :split].reshape(*lead, cohorts, -1)
        self.entry = form.entry
        self.shares = steps * before(np, 1 - steps)
        unreleased = np.full((*lead, form.layout.periods - cohorts), np.nan)
        self.returned = np.concatenate([self.shares[..., -1], unreleased], axis=-1)
        self.hazard = np.concatenate([theta[..., split:], np.ones((*lead, 1))], axis=-1)
        # A hazard of 1 cuts the table in two. Cuts are counted apart, so that ratios on either side survive them.
        cut = self.hazard.real == 1
        logs = np.log(np.where(cut, 1, 1 - self.hazard))
        self.logs = np.concatenate([np.zeros((*lead, 1)), logs.cumsum(-1)], axis=-1)
        self.cuts = np.concatenate([np.zeros((*lead, 1), int), cut.cumsum(-1)], axis=-1)

    def survival(self, fish: object, first: np.ndarray, last: np.ndarray) -> np.ndarray:
        onward = self._passing(self.entry[first], self.entry[last])
        unobserved = self.entry[last] == self.hazard.shape[-1]
        return np.where(unobserved, np.nan, self.returned[..., first] * onward / self.returned[..., last])

    def recovery(self, fish: object, first: np.ndarray, column: np.ndarray) -> np.ndarray:
        return self.returned[..., first] * self._passing(self.entry[first], column) * self.hazard[..., column]

    def _passing(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """The product of (1 - hazard) from column `start` up to `end`, or its inverse if `end` comes first."""
        start, end = np.broadcast_arrays(start, end)
        cuts = self.cuts[..., end] - self.cuts[..., start]
        return np.exp(self.logs[..., end] - self.logs[..., start]) * np.where(cuts < 0, np.nan, cuts == 0)
