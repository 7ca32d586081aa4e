"""What the spatial models are given, and the common terms into which their fits are put."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibmtag.analysis.populations import ALIVE, CAUGHT, RECAPTURED, REPORTED
from ibmtag.analysis.realised import realised
from ibmtag.analysis.regional.strata import Array, RegionalRates
from ibmtag.common.scores import ratio
from ibmtag.estimators import Estimates, Status
from ibmtag.study.time import TimeSettings

_STEP = 1e-6
_SMALLEST_SCALE = 1e-3
_MOST_UNKNOWN = 0.05  # the share of a quantity's sensitivity that may be to rates that the data cannot tell


@dataclass(frozen=True)
class Observed:
    """One design's expected data."""

    time: TimeSettings
    regions: list[str]
    released: Array  # (cohort, region)
    counts: Array  # (cohort, release region, column, region)
    effort: Array  # (period, region), in units that make catchability about 1
    reporting: float
    fastest_natural: float  # the highest realised M per period, to keep bounds out of the way

    @property
    def by_period(self) -> Array:
        """`counts` with the parts of each period added."""
        return self.counts.reshape(*self.released.shape, self.time.periods, self.time.parts, -1).sum(axis=3)


class Projection(NamedTuple):
    """A model at some values of its parameters. Fates are those of one fish, by (cohort, release region, period)."""

    rates: RegionalRates
    alive: Array
    caught: Array
    reported: Array

    def implied(self, released: Array) -> Array:
        """S, f, F and M (parameter, period) of `released` (cohort, region) fish, defined as the realised ones are."""
        totals = np.zeros((len(released), RECAPTURED + 1, self.alive.shape[-1]))
        fates = np.where(released[..., None] > 0, np.array(self[1:]), 0)
        totals[:, [ALIVE, CAUGHT, REPORTED]] = np.einsum("co,fcop->cfp", released, fates)
        return realised(totals, released.sum(axis=1), parts=1)

    def among(self, kept: NDArray[np.bool_]) -> "Projection":
        """The same among more regions, of which these are `kept`. Nothing is known of the others."""

        def widen(values: Array, axis: int = 1) -> Array:
            wide = np.take(values, np.cumsum(kept) - 1, axis)
            np.moveaxis(wide, axis, 0)[~kept] = np.nan
            return wide

        fishing, natural, move = map(widen, self.rates)
        return Projection(RegionalRates(fishing, natural, widen(move, 2)), *map(widen, self[1:]))


class RegionalFit(NamedTuple):
    """`project` takes values in the order of `estimates`."""

    estimates: Estimates
    project: Callable[[Array], Projection]

    @np.errstate(all="ignore")
    def derive(self, quantity: Callable[[Projection], Array]) -> tuple[Array, Array]:
        """Estimates and delta-method standard errors; NaN for what leans on rates that are not estimable."""
        fit = self.estimates
        values = np.nan_to_num(fit.value)
        estimate, scale = quantity(self.project(values)), np.maximum(np.abs(values), _SMALLEST_SCALE)
        shifted = [quantity(self.project(values + shift)) for shift in np.diag(_STEP * scale)]
        slopes = np.moveaxis(np.array(shifted) - estimate, 0, -1) / (_STEP * scale)
        sensitivity = np.abs(slopes) * scale
        unknown = sensitivity[..., fit.status == Status.NOT_ESTIMABLE].sum(axis=-1)
        known = unknown <= _MOST_UNKNOWN * sensitivity.sum(axis=-1)
        variance = ((slopes @ np.nan_to_num(np.asarray(fit.covariance))) * slopes).sum(axis=-1)
        return np.where(known, estimate, np.nan), np.where(known & (variance > 0), np.sqrt(variance), np.nan)


def whereabouts(survive: Array, starts: range) -> Array:
    """A fish's chance of being in each region as each step begins: (cohort, release region, step, region).

    `survive` is (step, from, to), and each cohort is released as step `starts[cohort]` begins.
    """
    steps, n, _ = survive.shape
    present, now = np.zeros((len(starts), n, steps, n), survive.dtype), np.zeros((len(starts), n, n))
    for step in range(steps):
        if step in starts:
            now[starts.index(step)] = np.eye(n)
        present[:, :, step] = now
        now = now @ survive[step]
    return present


def markov_projection(fishing: Array, natural: Array, survive: Array, caught: Array, cohorts: int) -> Projection:
    """For a model in which a fish's region is all that matters. `caught` is (2, period, region): all, and reported."""
    alive = survive.sum(axis=-1)
    fates = np.einsum("copr,fpr->fcop", whereabouts(survive, range(cohorts)), np.array([alive, *caught]))
    return Projection(RegionalRates(fishing, natural, ratio(survive, alive[..., None])), *fates)
