"""Fitting a batch of two-region studies: with the side studies plugged in, or all in one likelihood."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ibmtag.common.errors import InputError
from ibmtag.estimators.estimates import Estimates, Status
from ibmtag.estimators.inference import infer
from ibmtag.estimators.multinomial import complex_step, multinomial
from ibmtag.estimators.scoring import Optimum, maximise
from ibmtag.estimators.spatial.two_region import probabilities as cells
from ibmtag.estimators.spatial.two_region.data import TwoRegionRecaptures
from ibmtag.estimators.spatial.two_region.probabilities import HANDLING, MIGRATION, N_VALUES, REPORTING, SHEDDING
from ibmtag.estimators.spatial.two_region.settings import TwoRegionSettings


class SideEstimates(NamedTuple):
    """`values` and `variances` are (..., N_VALUES); not finite where a study gives no answer."""

    values: np.ndarray
    variances: np.ndarray
    reporting_slopes: np.ndarray
    """(..., cohort, origin): the change in a region's reporting for one more ordinary tag returned."""


@np.errstate(divide="ignore", invalid="ignore")
def side_estimates(data: TwoRegionRecaptures) -> SideEstimates:
    values, variances = np.full((2, *data.held.shape, N_VALUES), np.nan)
    for place, events, trials in (
        (HANDLING, data.held_died, data.held),
        (SHEDDING, data.held_shed, data.held - data.held_died),
    ):
        share = events / trials
        values[..., place], variances[..., place] = share[..., None], (share * (1 - share) / trials)[..., None]

    stayed = data.popups - data.popups_moved
    values[..., MIGRATION] = np.log(data.popups / stayed) / data.popup_duration
    variances[..., MIGRATION] = data.popups_moved / (data.popups * stayed * data.popup_duration**2)

    # Ordinary against high-reward returns from the same releases, credited to the region of release.
    paired = (data.released > 0) & (data.reward_released > 0)
    ordinary, rewarded = data.counts.sum((-1, -2)), data.reward_counts.sum((-1, -2))

    def total(amounts: np.ndarray) -> np.ndarray:
        return np.where(paired, amounts, 0).sum(-2)

    slopes = np.where(paired, data.reward_released / data.released, 0) / total(rewarded)[..., None, :]
    ratio = (slopes * ordinary).sum(-2)
    values[..., REPORTING] = np.minimum(np.where(total(rewarded) > 0, ratio, np.nan), 1)
    variances[..., REPORTING] = total(slopes**2 * ordinary * (1 - ordinary / data.released))
    variances[..., REPORTING] += (ratio / total(rewarded)) ** 2 * total(rewarded - rewarded**2 / data.reward_released)
    return SideEstimates(values, variances, slopes)


def studied(data: TwoRegionRecaptures) -> np.ndarray:
    """Which values have a side study."""
    has = np.zeros(N_VALUES, bool)
    has[HANDLING] = has[SHEDDING] = data.held.any()
    has[MIGRATION] = data.popups.reshape(-1, 2).any(0)
    has[REPORTING] = (data.released * data.reward_released).reshape(-1, 2).any(0)
    return has


# When no pop-up tag moved but an ordinary one did, a migration of exactly 0 would make the data impossible.
# The estimates of M and q have a limit as it tends to 0, and this reaches it.
LEAST_MIGRATION = 1e-6


class TwoRegionProblem:
    """`data` has one leading axis. The fitter moves the `free` parameters; side studies give the `plugged` ones."""

    def __init__(self, data: TwoRegionRecaptures, model: TwoRegionSettings) -> None:
        self.data, self.joint = data, model.joint
        self.layout = model.layout(data.regions, bool(data.held.any()))
        self.side, slots = side_estimates(data), self.layout.first_slots
        self.plugged = studied(data)[slots] & (not model.joint)
        self.free = ~self.plugged
        if not self.free.any():
            raise InputError(f"model {model.label}: nothing is left to fit. Free M or q, or set joint = true.")
        self.plugged_names = [each.name for each, is_ in zip(self.layout.parameters, self.plugged, strict=True) if is_]
        families = np.array([each.family for each in self.layout.parameters])
        self.upper = np.select(
            [families == "M", np.isin(families, ["q", "m"])], [model.max_natural_mortality, np.inf], 1
        )
        self.start = self._start(families, model.max_natural_mortality)
        losses = np.stack([data.held_died, data.held_shed], axis=-1)
        self.counts = self._rows(data.counts, data.reward_counts, data.popups_moved, losses)
        studies = [data.released, *([data.reward_released, data.popups, data.held] if self.joint else [])]
        self.released = np.concatenate([tags.reshape(len(tags), -1) for tags in studies], axis=-1)
        self.evaluate = multinomial(
            lambda free, rows: self.cells(self.whole(free, rows), rows), self.released, self.counts
        )

    def whole(self, free: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """All the parameters (b, k, n) from the free ones."""
        theta = np.empty((*free.shape[:-1], len(self.free)), free.dtype)
        theta[...], theta[..., self.free] = self.start[rows, None], free
        return theta

    def captures(self, theta: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The chances of return (b, k, cohort, origin, period, region) of an ordinary and a high-reward tag."""
        data, values = self.data, self.layout.values(theta)
        caught = cells.capture_probabilities(
            values, data.effort[rows, None], data.counts.shape[1], data.period, data.delay
        )
        return cells.reported(values, caught), caught

    def cells(self, theta: np.ndarray, rows: np.ndarray) -> np.ndarray:
        values = self.layout.values(theta)
        moved, lost = cells.popup_probabilities(values, self.data.popup_duration), cells.holding_probabilities(values)
        return self._rows(*self.captures(theta, rows), moved, lost)

    def solve(self) -> Optimum:
        return maximise(self.evaluate, self.start[:, self.free], 0, self.upper[self.free])

    def estimates(self, optimum: Optimum) -> Estimates:
        parameters = self.layout.parameters
        fitted = infer(
            optimum, [each for each, free in zip(parameters, self.free, strict=True) if free], covariance=True
        )
        if not self.plugged.any():
            return fitted
        theta = self.whole(optimum.theta[:, None], np.arange(len(self.start)))[:, 0]
        covariance = self._two_step_covariance(theta, np.nan_to_num(np.asarray(fitted.covariance)))
        value = np.where(self.plugged, self.side.values[:, self.layout.first_slots], theta)
        status = np.where((value <= 0) | (value >= self.upper), Status.BOUNDARY, Status.ESTIMATED).astype(np.int8)
        status[:, self.free] = fitted.status
        status[~fitted.converged] = Status.NOT_CONVERGED
        spread = np.sqrt(np.maximum(np.diagonal(covariance, axis1=1, axis2=2), 0))
        return replace(fitted, parameters=parameters, value=value, spread=spread, status=status, covariance=covariance)

    @np.errstate(all="ignore")
    def _two_step_covariance(self, theta: np.ndarray, alone: np.ndarray) -> np.ndarray:
        """Carry the side studies' error into the fitted parameters; `alone` is their covariance without it.

        To first order, a fit's error is `alone @ (score - information @ plugged error)`. The score and the reporting
        rates both come from the ordinary returns, so they are correlated.
        """
        free, plugged, rows = self.free, self.plugged, np.arange(len(theta))
        chances, slopes = complex_step(lambda point: self.captures(point, rows)[0], theta)
        tags, returned, d_returned = self.data.released, chances.sum((-1, -2)), slopes.sum((-1, -2))
        weights = np.where(chances > 0, tags[..., None, None] / chances, 0).reshape(len(rows), 1, -1)
        slopes = slopes.reshape(*theta.shape, -1)
        information = (slopes * weights) @ slopes.swapaxes(1, 2)
        information += np.einsum("bico,bjco,bco->bij", d_returned, d_returned, tags / (1 - returned))

        slots = self.layout.first_slots[plugged]
        with_score = np.zeros((len(rows), free.sum(), cells.N_VALUES))
        shifts = np.nan_to_num(self.side.reporting_slopes) * tags
        with_score[..., cells.REPORTING] = np.einsum("bico,bco->bio", d_returned[:, free], shifts)
        linked = alone @ with_score[..., slots]
        variances = self.side.variances[:, slots, None] * np.eye(len(slots))
        sources = np.block([[alone, linked], [linked.swapaxes(1, 2), variances]])

        effect = np.tile(np.eye(len(free))[:, np.argsort(plugged, kind="stable")], (len(rows), 1, 1))
        effect[:, free, free.sum() :] = -alone @ information[:, free][:, :, plugged]
        return effect @ sources @ effect.swapaxes(1, 2)

    def _rows(self, ordinary: np.ndarray, rewarded: np.ndarray, moved: np.ndarray, lost: np.ndarray) -> np.ndarray:
        """The studies in the likelihood as rows of one table, each a multinomial."""
        batch, width = ordinary.shape[:-4], 2 * ordinary.shape[-2]
        tables = [ordinary, rewarded] if self.joint else [ordinary]
        tables = [table.swapaxes(-1, -2).reshape(*batch, -1, width) for table in tables]
        if self.joint:
            tables.append(np.zeros((*batch, 3, width), ordinary.dtype))
            tables[-1][..., :2, 0], tables[-1][..., 2, :2] = moved, lost
        return np.concatenate(tables, axis=-2)

    @np.errstate(all="ignore")
    def _start(self, families: np.ndarray, most_natural: float) -> np.ndarray:
        """The side studies' values, and a q that gives about as many returns as there were."""
        measured = self.side.values[:, self.layout.first_slots]
        guess = np.clip(np.nan_to_num(measured, nan=0.3), 0.01, 0.9)
        known = np.where(families == "m", np.maximum(measured, LEAST_MIGRATION), measured)
        start = np.where(self.plugged, np.where(np.isfinite(known), known, np.nan), guess)
        start[:, families == "M"] = 0.3 * most_natural
        typical = np.maximum(self.data.effort.mean((1, 2)), 1e-300)[:, None]
        start[:, families == "q"] = 0.1 * self.data.period / typical
        returns = self.captures(start[:, None], np.arange(len(start)))[0][:, 0].sum((-1, -2)) * self.data.released
        ratio = (self.data.counts.sum((1, 2, 3, 4)) + 0.5) / returns.sum((1, 2))
        start[:, families == "q"] *= np.clip(ratio, 0, 10)[:, None]
        return start
