"""Recaptures drawn from known rates."""

from __future__ import annotations  # or help() spells out ArrayLike in full

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ibmtag.estimators.spatial.multistate.data import MultistateRecaptures, amounts, movement_matrices
from ibmtag.estimators.spatial.multistate.dynamics import Cohorts, MultistateRates


def known_rates(design: MultistateRecaptures, M: float, q: ArrayLike, movement: ArrayLike) -> MultistateRates:
    matrices = movement_matrices("movement", movement, len(design.regions))
    natural = np.maximum(amounts("M", M, ()), 1e-300)  # Baranov's equation divides by F + M
    return MultistateRates(natural, amounts("q", q, design.effort.shape), matrices[design.calendar_months - 1])


def simulate_multistate(
    design: MultistateRecaptures,
    M: float,
    q: ArrayLike,
    movement: ArrayLike,
    *,
    seed: int | np.random.Generator | None,
    dispersion: float | None = None,
) -> MultistateRecaptures:
    """`design` with new counts: a draw, or their expectation if `seed` is None.

    M is per period, and F is q times effort. q broadcasts to (period, region) and movement to (calendar month, from,
    to). Each cohort is multinomial. With `dispersion`, the k of a negative binomial, every cell's chance is first
    multiplied by a gamma variable of mean 1 and that shape, as when fish are caught in schools.
    """
    return draw(design, known_rates(design, M, q, movement), seed, dispersion)


def draw(
    design: MultistateRecaptures,
    rates: MultistateRates,
    seed: int | np.random.Generator | None,
    dispersion: float | None,
) -> MultistateRecaptures:
    cohorts = Cohorts(design, rates.movement)
    expected = cohorts.expected(rates)
    if seed is None:
        return replace(design, counts=cohorts.table(expected))
    rng, tags = np.random.default_rng(seed), np.floor(design.released).astype(np.int64).ravel()
    if dispersion is not None:
        expected = expected * rng.gamma(dispersion, 1 / dispersion, len(expected))
    cells = cohorts.table(expected).reshape(len(tags), -1)
    chances = cells / np.maximum(np.maximum(design.released.ravel(), 1), cells.sum(axis=1))[:, None]
    counts = rng.multinomial(tags, np.pad(chances, ((0, 0), (0, 1))))  # the last cell, never seen, takes the rest
    return replace(design, counts=np.reshape(counts[:, :-1], design.counts.shape).astype(float))
