"""Miller and Andersen's likelihoods for pop-up, conventional and archival tags (their equations 3, 5, 6 and 8)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import xlogy

from ibmtag.estimators.goodness import regional_residuals
from ibmtag.estimators.spatial.continuous.data import POPUP, RECAPTURED, TagHistories
from ibmtag.estimators.spatial.continuous.kernel import add_exponentials, gap_log_likelihood
from ibmtag.estimators.spatial.continuous.tally import Tally, period_of, totals


class ContinuousRates(NamedTuple):
    """Each (sets, periods, regions), and `migration` (sets, periods, from, to) with a zero diagonal. Per year."""

    migration: np.ndarray
    fishing: np.ndarray
    natural: np.ndarray
    reporting: np.ndarray

    @classmethod
    def from_slots(cls, slots: np.ndarray, n_regions: int) -> "ContinuousRates":
        table = slots.reshape(*slots.shape[:-1], n_regions + 3, -1, n_regions)
        return cls(np.moveaxis(table[..., :n_regions, :, :], -3, -2), *np.moveaxis(table[..., n_regions:, :, :], -3, 0))

    def to_slots(self) -> np.ndarray:
        """Flat: migration by origin, period and destination, then each of the others by period and region."""
        table = np.concatenate([np.moveaxis(self.migration, -2, -3), np.stack(self[1:], axis=-3)], axis=-3)
        return table.reshape(*table.shape[:-3], -1)


def log_likelihood(rates: ContinuousRates, tally: Tally, sets: np.ndarray) -> tuple[np.ndarray, ContinuousRates]:
    """The log-likelihood of data sets `sets`, and its gradient."""
    migration, fishing, natural, reporting = rates
    n_regions = fishing.shape[-1]
    told = np.stack([reporting, np.ones_like(reporting)], axis=-1)
    catch = told * fishing[..., None]
    loss = (1 - told) * fishing[..., None] + natural[..., None]  # a catch that is not reported looks like death
    leaving = migration.sum(-1) + fishing + natural

    # Beside the regions, one absorbing state for each way of reporting holds the fish that will never be seen.
    size = n_regions + (2 if tally.unseen_in_full else 1)
    alive = np.arange(n_regions)
    generators = np.zeros((*fishing.shape[:2], size, size))
    generators[..., :n_regions, :n_regions] = migration
    generators[..., alive, alive] = -leaving
    generators[..., :n_regions, n_regions:] = loss[..., : size - n_regions]
    ends = np.eye(size)
    ends[n_regions:, :n_regions] = 1
    total, d_generators = gap_log_likelihood(
        generators, sets, ends, tally.durations, tally.piece_bounds, tally.gaps, tally.gap_counts, tally.gap_bounds
    )

    at_risk = tally.at_risk[sets]
    total -= (leaving * at_risk).sum((1, 2))
    slopes = []
    for events, rate in ((tally.moved, migration), (tally.caught, catch), (tally.died, loss)):
        total += xlogy(events[sets], rate).sum((1, 2, 3))
        slopes.append(events[sets] / np.where(rate > 0, rate, 1))
    d_migration, d_catch, d_loss = slopes
    d_loss[..., : size - n_regions] += d_generators[..., :n_regions, n_regions:]
    d_leaving = -at_risk - d_generators[..., alive, alive]
    return total, ContinuousRates(
        migration=d_migration + d_generators[..., :n_regions, :n_regions] + d_leaving[..., None],
        fishing=d_leaving + (told * d_catch + (1 - told) * d_loss).sum(-1),
        natural=d_leaving + d_loss.sum(-1),
        reporting=fishing * (d_catch - d_loss)[..., 0],
    )


Score = Callable[[np.ndarray], np.ndarray]
"""Parameters (b, n) to the gradient of the log-likelihood (b, n)."""

_NOISE = 1e-6  # scaled eigenvalues below this cannot be told from zero by differences


def for_optimising(score: Score, theta: np.ndarray, slope: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Positive definite everywhere, and the observed information at an optimum."""
    information = _observed(score, theta, slope, upper, 1e-7, second_order=False)
    # A rate with no events has no curvature. With this term, its step ends at zero.
    falling = np.maximum(-slope, 0) / np.where(theta > 0, theta, 1)
    return _with_eigenvalues(information + _diagonal(falling), lambda values: np.maximum(np.abs(values), _NOISE / 10))


def for_inference(
    score: Score, theta: np.ndarray, slope: np.ndarray, upper: np.ndarray, at_bound: np.ndarray
) -> np.ndarray:
    """The observed information, exactly singular where the likelihood is flat."""
    information = _observed(score, theta, slope, upper, 1e-5, second_order=True)
    # The data tell where a rate is if they press it against its bound, whatever the curvature there.
    pressed = at_bound & (slope**2 > _NOISE * np.abs(np.diagonal(information, axis1=1, axis2=2)) + 1e-16)
    information = information * ~(pressed[:, :, None] | pressed[:, None, :]) + _diagonal(pressed * slope**2)
    return _with_eigenvalues(information, lambda values: np.where(values < _NOISE, 0, values))


def _observed(
    score: Score, theta: np.ndarray, slope: np.ndarray, upper: np.ndarray, size: float, second_order: bool
) -> np.ndarray:
    """One-sided differences, which stay within the bounds."""
    steps = size * np.maximum(theta, 0.01)
    steps = np.where(theta + 2 * steps > upper, -steps, steps)
    rows = []
    for place, unit in enumerate(np.eye(theta.shape[-1])):
        change = slope - score(theta + steps * unit)
        if second_order:
            change = 2 * change - (slope - score(theta + 2 * steps * unit)) / 2
        rows.append(change / steps[:, place, None])
    information = np.stack(rows, axis=1)
    return (information + information.swapaxes(1, 2)) / 2


def _with_eigenvalues(information: np.ndarray, change: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    information = np.nan_to_num(information, posinf=0, neginf=0)
    root = np.sqrt(np.abs(np.diagonal(information, axis1=1, axis2=2)))
    root = np.where(root > 1e-6, root, 0)  # less is rounding error
    scale = root[:, :, None] * root[:, None, :]
    values, axes = np.linalg.eigh(np.divide(information, scale, out=np.zeros_like(scale), where=scale > 0))
    return (axes * change(values)[:, None, :]) @ axes.swapaxes(1, 2) * scale


def _diagonal(values: np.ndarray) -> np.ndarray:
    return values[:, :, None] * np.eye(values.shape[-1])


def residuals(tags: TagHistories, rates: ContinuousRates, in_full: tuple[str, ...]) -> pd.DataFrame | None:
    """By period and region of release and of recapture. Pop-up tags are left out, since they leave their fish."""
    used = tags.kind != POPUP
    if not used.any():
        return None
    cohort, shape = period_of(tags.edges, tags.release_time), rates.fishing.shape
    released = totals(shape, (cohort[used], tags.release_region[used]), tags.count[used])
    back = used & (tags.fate == RECAPTURED)
    cell = (
        cohort[back],
        tags.release_region[back],
        period_of(tags.edges, tags.fate_time[back]),
        tags.fate_region[back],
    )
    full = np.isin(tags.kind, in_full)
    expected = _caught(tags, used & full, rates) + _caught(tags, used & ~full, rates) * rates.reporting
    return regional_residuals(released, totals(shape * 2, cell, tags.count[back]), expected, tags.regions, tags.periods)


def _caught(tags: TagHistories, used: np.ndarray, rates: ContinuousRates) -> np.ndarray:
    """(release period, release region, period, region)"""
    n_periods, n = rates.fishing.shape
    edges, cohort = tags.edges, period_of(tags.edges, tags.release_time)
    caught, alive = np.zeros((n_periods, n, n_periods, n)), np.zeros((n_periods, n, n))
    for period, (migration, fishing, natural, _) in enumerate(zip(*rates, strict=True)):
        generator = np.zeros((2 * n, 2 * n))  # alive, then caught, in each region
        generator[:n] = np.hstack([migration - np.diag(migration.sum(-1) + fishing + natural), np.diag(fishing)])
        new = used & (cohort == period)
        durations, piece = np.unique(
            edges[period + 1] - np.append(tags.release_time[new], edges[period]), return_inverse=True
        )
        pieces = np.zeros((len(durations), 2 * n, 2 * n))
        add_exponentials(generator, durations, pieces)
        fates = alive @ pieces[-1, :n]
        releases = totals((len(durations), n), (piece[:-1], tags.release_region[new]), tags.count[new])
        fates[period] = np.einsum("dr,drs->rs", releases, pieces[:, :n])
        alive, caught[:, :, period] = fates[..., :n], fates[..., n:]
    return caught
