"""The rates of the management region's unmarked fish, at fitted values and under each idea of where those fish are."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ibmtag.common.dates import MONTH, date_text
from ibmtag.common.errors import InputError
from ibmtag.common.scores import ratio
from ibmtag.estimation.fitting import SimulatorFit
from ibmtag.estimation.sample import Batch, Floats, draw_sample, spread, thinned
from ibmtag.estimation.trials import Job, TrialOcean, Trials, TrialValues
from ibmtag.estimators.in_study import PARAMETERS, RateEstimate, period_rates
from ibmtag.simulation.planning.seeding import area_distribution
from ibmtag.simulation.running.sums import Partial, Sums

UNMARKED_STREAM = 2_000_000
DERIVATIVE_SHARE = 0.15  # of the particles; common random numbers cancel most of their noise
WEIGHT_DIFFERENCE = 0.05
THINNING_PER_MONTH = 0.1  # a guess at mortality that only decides which cohorts get the particles
FEWEST_PER_COHORT = 200
Z95 = float(ndtri(0.975))

Whereabouts = dict[int, Any]
"""By cohort: a density on the grid, or the longitudes and latitudes of a sample of the region's fish."""


class Realised(NamedTuple):
    """Shaped (parameter, period), on the scale on which intervals are symmetric."""

    linked: Floats
    variance: Floats  # from the particles

    @property
    def rates(self) -> Floats:
        return _unlink(self.linked)


def study_density(ocean: TrialOcean, released: Floats) -> Whereabouts:
    return {int(n): ocean.fields.density_at(ocean.edges[n], ocean.edges[n]) for n in np.flatnonzero(released)}


def region_sample(
    ocean: TrialOcean, released: Floats, whereabouts: Whereabouts, stream: int = UNMARKED_STREAM
) -> list[Batch]:
    """An unmarked cohort starts with each period of release, at its size. Particles follow its share of the fish."""
    study, edges, (cohorts,) = ocean.study, ocean.edges, np.nonzero(released)
    months = (edges[:-1] - edges[:-1, None]) / MONTH
    fish = np.where(months >= 0, released[:, None] * np.exp(-THINNING_PER_MONTH * np.clip(months, 0, 3000)), 0)
    wanted = np.maximum(study.estimate.unmarked * np.nan_to_num(ratio(fish, fish.sum(axis=0))), FEWEST_PER_COHORT)
    most = np.diag(wanted)
    followed = np.minimum.accumulate(np.where(months > 0, wanted / most[:, None], 1), axis=1)
    table = {"time": edges[cohorts], "cohort": cohorts, "tags": released[cohorts], "particles": most[cohorts]}

    def place(cohort: Any, draws: Floats) -> tuple[Floats, Floats]:
        if isinstance(known := whereabouts[cohort.cohort], tuple):
            picked = (draws[:, 0] * len(known[0])).astype(int)
            return known[0][picked], known[1][picked]
        if distribution := area_distribution(study.region, known, ocean.fields.grid):
            return spread(distribution, draws)
        raise InputError(
            f"{study.source}: region: holds no fish on {date_text(cohort.time)}. Check that it holds sea on the grid, "
            "and that the density there is above zero."
        )

    releases = pd.DataFrame(table).assign(age=ocean.fields.release_age, row=0)
    return draw_sample(releases, place, followed, study.time, study.seed, stream)


def _fates(ocean: TrialOcean, batch: Batch) -> Partial:
    """By period: the fish at liberty, surviving, caught and reported, and the products of those for their variance."""
    periods, sums = [], []
    for period, particles, _, weights in ocean.follow(batch, marked=False):
        start = [np.array(fate) for fate in (particles.alive, particles.left, particles.caught, particles.reported)]
        particles.advance(ocean.edges[period + 1])
        survived = particles.alive + particles.left - start[1]
        reported = (particles.reported - start[3]) * ocean.study.tags.returned
        fates = weights * np.array([start[0], survived, particles.caught - start[2], reported])
        periods.append(period)
        sums.append(np.vstack([fates.sum(axis=1), np.einsum("in,jn->ij", fates, fates)]))
    return {"fates": Sums(np.array(periods, np.int64), np.array(sums))} if periods else {}


def realise(trials: Trials, title: str, runs: Sequence[tuple[TrialValues, list[Batch]]]) -> list[Realised]:
    realised = []
    for found in trials.run(title, [Job(trial, _fates, sample) for trial, sample in runs]):
        sums = np.zeros((trials.study.time.periods, 5, 4))
        sums[found["fates"].keys] = found["fates"].values
        totals, products = sums[:, 0].T, sums[:, 1:]
        linked, nudge = _link(period_rates(*totals)), 1e-7 * totals[0]
        with np.errstate(invalid="ignore"):
            nudged = np.array([_link(period_rates(*(totals + nudge * one[:, None]))) - linked for one in np.eye(4)])
        slopes = np.nan_to_num(ratio(nudged, nudge), posinf=0, neginf=0)
        realised.append(Realised(linked, np.einsum("ipt,tij,jpt->pt", slopes, products, slopes)))
    return realised


def rates_with_intervals(trials: Trials, fit: SimulatorFit, released: Floats) -> dict[str, RateEstimate]:
    """By the delta method. A period's effect acts on that period's rates as its fleet's catchability does."""
    ocean = trials.ocean(fit.trial)
    sample = region_sample(ocean, released, study_density(ocean, released))
    trial, few, periods = fit.trial, thinned(sample, DERIVATIVE_SHARE), trials.study.time.periods
    hazards = [parameter.hazard for parameter in trials.parameters]
    fleets, fixed = len(trial.effects) // periods, len(hazards)
    steps = [step if hazard is None else WEIGHT_DIFFERENCE for step, hazard in zip(fit.differences, hazards)]  # noqa: B905
    sides = [trial.moved(n, step) for n, step in enumerate(steps)]
    for fleet in (fleet for fleet in range(fleets) if fleet not in hazards):
        raised = np.array(trial.effects) + WEIGHT_DIFFERENCE * (np.arange(len(trial.effects)) // periods == fleet)
        sides.append(trial._replace(effects=tuple(raised.tolist())))
        hazards.append(fleet)
        steps.append(WEIGHT_DIFFERENCE)
    whole, centre, *moved = realise(
        trials, "The region's rates", [(trial, sample), *((x, few) for x in [trial, *sides])]
    )
    with np.errstate(invalid="ignore"):
        slopes = np.array([(side.linked - centre.linked) / step for side, step in zip(moved, steps, strict=True)])
    slopes = np.nan_to_num(slopes, posinf=0, neginf=0)[[*range(fixed), *map(hazards.index, range(fleets))]]
    variance = whole.variance.copy()
    for period in range(periods):
        own = [*range(fixed), *(fixed + fleet * periods + period for fleet in range(fleets))]
        slope = slopes[..., period]
        variance[:, period] += np.einsum("ip,ij,jp->p", slope, fit.step.covariance[np.ix_(own, own)], slope)
    error, rates = np.sqrt(np.maximum(variance, 0)), whole.rates
    ends = np.sort([_unlink(whole.linked + side * error) for side in (-Z95, Z95)], axis=0)
    se = rates * error
    se[0] *= np.exp(whole.linked[0])
    return {name: RateEstimate(rates[n], se[n], *ends[:, n]) for n, name in enumerate(PARAMETERS)}


def _link(rates: Floats) -> Floats:
    """The logarithm of each rate, and of Z in place of S."""
    with np.errstate(divide="ignore"):
        return np.log(np.maximum([-np.log(rates[0]), *rates[1:]], 0))


def _unlink(linked: Floats) -> Floats:
    rates = np.exp(np.minimum(linked, 50))
    return np.array([np.exp(-rates[0]), *rates[1:]])
