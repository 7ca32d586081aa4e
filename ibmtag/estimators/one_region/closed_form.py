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
    """theta holds the three kinds of proportion, in that order, for one group after another."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.quantities = layout, Quantities(layout)
        self.parameters = self.quantities.parameters
        self.lags, self.groups = layout.unmixed_columns, len(layout.grouping.keys)
        self.mixed = layout.lag[: layout.cohorts] >= self.lags
        self.entry = np.minimum(np.arange(layout.periods) * layout.parts + self.lags, layout.columns)
        self.size = self.groups * (layout.cohorts * (self.lags + 1) + layout.columns - 1)

    @property
    def applies(self) -> bool:
        """Whether S and f are unbounded, and free in every period and group."""
        classes, designs = self.layout.classes, (self.quantities.survival, self.quantities.recovery)
        return classes.ages == 1 and all(
            each.free_by_period and each.most > 1 and classes.series_of(each.variation).max() + 1 == self.groups
            for each in designs
        )

    def solve(self, released: np.ndarray, counts: np.ndarray) -> Optimum:
        """The optimum, with the diagonal of the information."""
        layout, batch = self.layout, len(counts)
        released, counts = released.reshape(-1, layout.cohorts), counts.reshape(-1, layout.cohorts, layout.columns)
        cohort = np.arange(layout.cohorts)[:, None]
        column = cohort * layout.parts + np.arange(self.lags)
        inside = np.column_stack([column < layout.columns, self.mixed.any(1)])
        mixed = counts * self.mixed
        own = counts[:, cohort, np.minimum(column, layout.columns - 1)]
        seen = np.concatenate([own, mixed.sum(-1, keepdims=True)], axis=-1) * inside
        unseen = released[..., None] - seen.cumsum(-1)
        unseen = np.where(unseen > 1e-12 * released[..., None], unseen, 0) * inside
        later = returned_later(mixed, self.mixed)

        successes = np.hstack([seen.reshape(len(counts), -1), mixed.sum(1)[:, :-1]]).reshape(batch, -1)
        failures = np.hstack([unseen.reshape(len(counts), -1), later]).reshape(batch, -1)
        trials = successes + failures
        theta = np.divide(successes, trials, out=np.full_like(trials, UNKNOWN), where=trials > 0)
        at_bound = (theta == 0) | (theta == 1)
        complement = np.divide(failures, trials, out=np.full_like(trials, UNKNOWN), where=trials > 0)
        log_likelihood = (xlogy(successes, theta) + xlogy(failures, complement)).sum(-1)
        information = trials / np.where(at_bound, 1, theta * complement)
        return Optimum(theta, log_likelihood, information, at_bound, np.isfinite(log_likelihood))

    def probabilities(self, theta: np.ndarray) -> np.ndarray:
        pieces, lag = _Pieces(self, theta), self.layout.lag[self.layout.rows]
        group, cohort = np.divmod(self.layout.rows[:, None], self.layout.cohorts)
        with np.errstate(all="ignore"):
            mixed = pieces.recovery(group, cohort, np.arange(self.layout.columns))
        own = pieces.shares[..., group, cohort, np.clip(lag, 0, self.lags)]
        return np.where(lag >= self.lags, mixed, own * (lag >= 0))

    def report(self, theta: np.ndarray) -> np.ndarray:
        pieces = _Pieces(self, theta)
        by_row = pieces.shares.reshape(*theta.shape[:-1], -1, self.lags + 1)
        return self.quantities.values(pieces.survival, pieces.recovery, by_row)


class _Pieces:
    def __init__(self, form: ClosedForm, theta: np.ndarray) -> None:
        theta = theta.reshape(*theta.shape[:-1], form.groups, -1)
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

    def survival(self, group: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
        onward = self._passing(group, self.entry[first], self.entry[last])
        unobserved = self.entry[last] == self.hazard.shape[-1]
        return np.where(unobserved, np.nan, self.returned[..., group, first] * onward / self.returned[..., group, last])

    def recovery(self, group: np.ndarray, first: np.ndarray, column: np.ndarray) -> np.ndarray:
        return (
            self.returned[..., group, first]
            * self._passing(group, self.entry[first], column)
            * self.hazard[..., group, column]
        )

    def _passing(self, group: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """The product of (1 - hazard) from column `start` up to `end`, or its inverse if `end` comes first."""
        group, start, end = np.broadcast_arrays(group, start, end)
        cuts = self.cuts[..., group, end] - self.cuts[..., group, start]
        return np.exp(self.logs[..., group, end] - self.logs[..., group, start]) * np.where(cuts < 0, np.nan, cuts == 0)
