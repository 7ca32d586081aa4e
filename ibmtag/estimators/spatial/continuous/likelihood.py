"""Miller and Andersen's likelihoods for pop-up, conventional and archival tags (their equations 3, 5, 6 and 8)."""

from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from ibmtag.estimators.spatial.continuous.kernel import gap_log_likelihood
from ibmtag.estimators.spatial.continuous.tally import Tally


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
