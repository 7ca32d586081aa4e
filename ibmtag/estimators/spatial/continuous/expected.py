"""Recaptures that the fitted rates lead one to expect, beside those observed."""

import numpy as np
import pandas as pd

from ibmtag.estimators.goodness import regional_residuals
from ibmtag.estimators.spatial.continuous.data import POPUP, RECAPTURED, TagHistories
from ibmtag.estimators.spatial.continuous.kernel import add_exponentials
from ibmtag.estimators.spatial.continuous.likelihood import ContinuousRates
from ibmtag.estimators.spatial.continuous.tally import period_of, totals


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
