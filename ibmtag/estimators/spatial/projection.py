"""Spatial models in a study: the common terms into which their fits are put."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibmtag.common.errors import InputError
from ibmtag.common.periods import TimeSettings
from ibmtag.common.scores import ratio
from ibmtag.estimators.estimates import Estimates, Status
from ibmtag.estimators.in_study import (
    PARAMETERS,
    Array,
    DesignData,
    RateEstimate,
    RateEstimates,
    RegionalData,
    period_rates,
)
from ibmtag.estimators.models import Model
from ibmtag.estimators.spatial.names import parameter, route

_STEP = 1e-6
_SMALLEST_SCALE = 1e-3
_MOST_UNKNOWN = 0.05  # the share of a quantity's sensitivity that may be to rates that the data cannot tell


class RegionalRates(NamedTuple):
    """Per period, and NaN where there are no fish."""

    fishing: Array  # (period, region)
    natural: Array
    move: Array  # (period, from, to): where the survivors of those in a region at the start are at the end

    def stacked(self) -> Array:
        """(parameter, period), in the order of `rate_names`."""
        leaves = ~np.eye(self.move.shape[-1], dtype=bool)
        return np.hstack([self.fishing, self.natural, self.move[:, leaves]]).T


def rate_names(regions: list[str]) -> list[str]:
    moves = [parameter("move", route(origin, to)) for origin in regions for to in regions if to != origin]
    return [parameter(symbol, region) for symbol in ("F", "M") for region in regions] + moves


class Projection(NamedTuple):
    """A model at some values of its parameters. Fates are those of one fish, by (cohort, release region, period)."""

    rates: RegionalRates
    alive: Array
    caught: Array
    reported: Array

    def implied(self, released: Array) -> Array:
        """S, f, F and M (parameter, period) of `released` (cohort, region) fish, defined as the realised ones are."""
        fates = np.where(released[..., None] > 0, np.array(self[1:]), 0)
        alive, caught, reported = np.einsum("co,fcop->fp", released, fates)
        at_liberty = np.append(0, alive[:-1])
        at_liberty[: len(released)] += released.sum(axis=1)
        return period_rates(at_liberty, alive, caught, reported)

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


class RegionalModel(Model):
    """A model of the rates in each region and the movement among them, which imply the management region's rates."""

    def require_suits(self, time: TimeSettings, regions: Sequence[str]) -> None:
        if not regions:
            raise InputError(
                f"{self.model} needs regions. Add [[regions]] tables, each with a name and a box or polygon."
            )

    def fit_regions(self, observed: RegionalData) -> RegionalFit:
        raise NotImplementedError

    def estimate(self, data: DesignData) -> RateEstimates:
        assert data.by_region is not None and data.by_region.fish is not None
        fitted, fish = self.fit_regions(data.by_region), data.by_region.fish
        if not fitted.estimates.converged:
            raise InputError("the fit did not converge. Share more of its rates, or use fewer regions.")
        estimate, se = fitted.derive(lambda fates: np.vstack([fates.implied(fish), fates.rates.stacked()]))
        return dict(
            zip([*PARAMETERS, *rate_names(data.by_region.regions)], map(RateEstimate, estimate, se), strict=True)
        )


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
