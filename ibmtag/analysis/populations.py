"""From sums over particles to the mean fate of a fish, for sites and for any set of unmarked fish."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from ibmtag.common.errors import InputError
from ibmtag.common.scores import ratio
from ibmtag.estimators.in_study import period_rates
from ibmtag.simulation.planning.sources import Sources
from ibmtag.simulation.tallies import Fates, Tallies
from ibmtag.study import Study

ALIVE, LEFT, CAUGHT, REPORTED, RECAPTURED = range(5)  # the `fate` axis, in the order of `Fates` after `particles`


def batch_of(patch: NDArray[np.integer], half: NDArray[np.integer], batches: int) -> NDArray[np.integer]:
    """Patches are dealt in turn to pairs of batches, so that the two of a pair are independent and alike."""
    return (patch ^ half) % batches


def gather(tallies: Tallies, members: sparse.coo_array, batches: int = 1) -> Fates:
    """Sum the unmarked fish into populations. `members` is 1 at (cohort * populations + population, patch)."""
    unmarked = tallies.unmarked
    cohorts, patches, halves = unmarked.particles.shape
    row, patch = (index.astype(np.int64)[:, None] for index in (members.row, members.col))
    half = np.arange(halves)
    cohort = row // (members.shape[0] // cohorts)
    targets = (row * batches + batch_of(patch, half, batches)).ravel()
    sources = ((cohort * patches + patch) * halves + half).ravel()
    # A sparse product adds in a fixed order, which a threaded dense one does not.
    adder = sparse.csr_array(
        (np.ones(sources.size), (targets, sources)), shape=(members.shape[0] * batches, unmarked.particles.size)
    )
    return Fates(
        *(
            (adder @ sums.reshape(adder.shape[1], *sums.shape[3:])).reshape(cohorts, -1, batches, *sums.shape[3:])
            for sums in unmarked
        )
    )


def region_fates(tallies: Tallies) -> Fates:
    """The unmarked fish that start in the management region, as one origin with as many batches as a site."""
    cohorts, _, batches = tallies.marked.particles.shape
    inside = tallies.data["patch_in_region"].values.astype(bool)
    return gather(tallies, sparse.coo_array(np.tile(inside, (cohorts, 1))), batches)


def release_fates(tallies: Tallies) -> Fates:
    """The sites and then the ideal release."""
    return Fates(*(np.concatenate(pair, axis=1) for pair in zip(tallies.marked, region_fates(tallies), strict=True)))


def require_region_sampled(study: Study, particles: NDArray[np.float64], sources: Sources | None = None) -> None:
    """`particles` are those that start in the management region, by cohort."""
    if (empty := (particles == 0) & (Sources.of(study) if sources is None else sources).releasing).any():
        raise InputError(
            f"{study.source}: region: no unmarked particle of cohort {empty.argmax() + 1} starts in it. Check that the "
            "region holds sea with fish in it, or raise particles.unmarked."
        )


def reporting_rate(releases: Fates) -> float:
    """The share of the region's catch that would be reported, had it been tagged: what a side study would find."""
    reported, caught = releases.reported[:, -1].sum(), releases.caught[:, -1].sum()
    return min(float(reported / caught), 1.0) if reported > 0 else 1.0


def per_fish(fates: Fates, weights: NDArray[np.float64] | None = None) -> NDArray[np.float64]:
    """Mean fates, shaped (cohort, origin, sample, fate, column); NaN for an origin with no particles.

    `weights` (cohort, origin or 1, sample, batch) counts each batch so many times. Default: one sample, of all.
    """
    if weights is None:
        weights = np.ones((1, 1, 1, fates.particles.shape[2]))
    particles = np.einsum("...sb,...b->...s", weights, fates.particles)
    sums = np.einsum("...sb,...bfk->...sfk", weights, np.stack(fates[1:], axis=-2))
    return ratio(sums, particles[..., None, None])


HALF_SAMPLES = 32
TILT = 0.5  # under 1, so that no batch drops out and an area with one particle keeps its value
_STREAM = 1


def sample_weights(seed: int, shape: tuple[int, ...]) -> NDArray[np.float64]:
    """Weights (cohort, origin, sample, batch) for Fay's half-sampling of particles shaped (cohort, origin, batch).

    Batches are independent, so counting one of each pair more and the other less gives another plausible simulation.
    Sample 0 is the simulation itself. Any figure computed along the sample axis gets its error from `sampling_error`.
    """
    cohorts, origins, batches = shape
    signs = np.random.default_rng([seed, _STREAM]).choice(
        [-1.0, 1.0], (cohorts, origins, 1 + HALF_SAMPLES, batches // 2)
    )
    signs[:, :, 0] = 0
    return 1 + TILT * np.stack([signs, -signs], axis=-1).reshape(cohorts, origins, -1, batches)


def sampling_error(samples: NDArray[np.float64]) -> NDArray[np.float64]:
    """The standard error of `samples[0]`."""
    return np.sqrt(np.mean((samples[1:] - samples[0]) ** 2, axis=0)) / TILT


SMALLEST_REALISED = 1e-9


def realised(
    totals: NDArray[np.float64], released: NDArray[np.float64], parts: int, late: pd.DataFrame | None = None
) -> NDArray[np.float64]:
    """`PARAMETERS` by period, pooled over the cohorts at liberty and shaped (..., parameter, period).

    `totals` (cohort, ..., fate, column) are the fates of `released` (cohort, ...) fish. Fish that leave by an open
    edge survive that period and are not at liberty afterwards. F and M are Baranov's rates per period.
    `late` lists those of the fish that were released after the start of their period, as `Sources.late` does.
    """
    pooled = totals.sum(axis=0)
    by_period = pooled.reshape(*pooled.shape[:-1], -1, parts)
    alive = by_period[..., ALIVE, :, -1]
    left, caught, reported = (by_period[..., fate, :, :].sum(axis=-1) for fate in (LEFT, CAUGHT, REPORTED))
    at_liberty = np.zeros_like(alive)
    at_liberty[..., 1:] = alive[..., :-1]
    at_liberty[..., : len(released)] += np.moveaxis(released, 0, -1)
    survived = alive + left
    for period, releases in () if late is None else late.groupby("cohort"):
        fish, dead = at_liberty[..., period], at_liberty[..., period] - survived[..., period]
        survived[..., period] = fish * _whole_period_survival(fish, survived[..., period], releases)
        for catch in caught, reported:
            catch[..., period] *= np.where(dead > 0, ratio(fish - survived[..., period], dead), 1)
    return period_rates(at_liberty, survived, caught, reported)


def _whole_period_survival(fish: NDArray[np.float64], survived: NDArray[np.float64], late: pd.DataFrame) -> NDArray:
    """exp(-Z) for the Z that leaves these survivors when late releases meet it for only their share of the period."""
    shares, tags = late["left"].to_numpy(), late["tags"].to_numpy()
    throughout, total = np.maximum(fish - tags.sum(), 0), np.zeros_like(fish)
    for _ in range(50):  # Newton's steps rise to the root, since the logarithm of the survivors is convex in Z
        early, later = throughout * np.exp(-total), tags * np.exp(-total[..., None] * shares)
        expected = early + later.sum(axis=-1)
        step = np.log(ratio(expected, survived)) * expected / (early + (later * shares).sum(axis=-1))
        total += step
        if not (np.abs(step) > 1e-12).any():
            break
    return np.where(survived > 0, np.exp(-total), 0)


def realised_unmarked(means: NDArray[np.float64], released: NDArray[np.float64], parts: int) -> NDArray[np.float64]:
    """The same from mean fates (cohort, ..., fate, column), each cohort scaled to `released` (cohort,).

    A cohort with no particles is left out.
    """
    present = np.isfinite(means[..., ALIVE, 0])
    sizes = released.reshape(-1, *[1] * (present.ndim - 1)) * present
    return realised(np.where(present[..., None, None], means, 0) * sizes[..., None, None], sizes, parts)


def realised_by_sample(
    fates: Callable[[int], Fates], weights: NDArray[np.float64], released: NDArray[np.float64], parts: int
) -> NDArray[np.float64]:
    """The same for many populations of unmarked fish, shaped (population, sample, parameter, period).

    `fates` gives one cohort's sums (population, batch, column), and `weights` are (cohort, sample, batch). Cohorts are
    pooled one at a time, so that memory does not grow with their number.
    """
    totals, sizes = 0.0, {}
    for cohort in np.flatnonzero(released).tolist() or [0]:
        sums = fates(cohort)
        particles = sums.particles @ weights[cohort].T
        sizes[cohort] = released[cohort] * (particles > 0)
        per_particle = np.nan_to_num(ratio(sizes[cohort], particles))[..., None] * weights[cohort]
        totals += per_particle @ np.concatenate(sums[1 : 2 + REPORTED], axis=-1)
    pooled = np.reshape(totals, (1, *particles.shape, 1 + REPORTED, -1))
    by_cohort = np.zeros((len(released), *particles.shape))
    by_cohort[list(sizes)] = list(sizes.values())
    return realised(pooled, by_cohort, parts)


def relative_error(estimate: NDArray[np.float64], truth: NDArray[np.float64]) -> NDArray[np.float64]:
    """NaN where the realised value is zero, to the precision of the tallies."""
    return estimate / np.where(truth > SMALLEST_REALISED, truth, np.nan) - 1
