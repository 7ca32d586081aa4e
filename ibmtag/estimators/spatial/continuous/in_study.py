"""`continuous` fitted to a design's expected conventional recaptures.

The tallies know only the column of a recapture, and dating it at the middle would add a bias of its own. So that fit
is only the start, and the likelihood that is maximised is the same chain's for dates known to a column.
"""

import re
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
from scipy.linalg import expm

from ibmtag.common.dates import YEAR
from ibmtag.estimators.in_study import Array, RegionalData
from ibmtag.estimators.inference import infer
from ibmtag.estimators.multinomial import multinomial
from ibmtag.estimators.scoring import maximise
from ibmtag.estimators.spatial.continuous.data import RECAPTURED, UNSEEN, TagHistories
from ibmtag.estimators.spatial.continuous.fitting import fit_one, upper_bounds
from ibmtag.estimators.spatial.continuous.likelihood import ContinuousRates
from ibmtag.estimators.spatial.continuous.settings import ContinuousSettings
from ibmtag.estimators.spatial.projection import Projection, RegionalFit, markov_projection, whereabouts

_NEGLIGIBLE = 1e-4  # as a share of the recaptures


def fit_continuous(model: ContinuousSettings, observed: RegionalData) -> RegionalFit:
    """A region that tags neither start in nor come back from is left out, as it would be from a table of them."""
    returns = observed.counts.sum(axis=(0, 1, 2))
    kept = observed.released.any(axis=0) | (returns > _NEGLIGIBLE * returns.sum())
    regions = list(compress(observed.regions, kept))
    absent = set(observed.regions) - set(regions)
    given: dict[str, Any] = {"reporting": observed.reporting} if "reporting" not in model.model_fields_set else {}
    given["fixed"] = {name: rate for name, rate in model.fixed.items() if absent.isdisjoint(re.split(r"[][>,]", name))}
    released, counts = observed.released[:, kept], observed.counts[:, kept][..., kept]
    fitted = _fit(model.model_copy(update=given), replace(observed, regions=regions, released=released, counts=counts))
    return RegionalFit(fitted.estimates, lambda values: fitted.project(values).among(kept))


def _fit(model: ContinuousSettings, observed: RegionalData) -> RegionalFit:
    time, n = observed.time, len(observed.regions)
    edges = (time.edges - time.edges[0]) / YEAR
    years = np.diff(edges[:: time.parts])[:, None]
    tags = _dated_midway(observed, edges)
    layout = model.layout(tags.regions, tags.periods)

    def chances(values: Array) -> Array:
        """Of return, by (cohort and release region, column and region)."""
        generators = np.repeat(_generators(ContinuousRates.from_slots(layout.values(values), n)), time.parts, axis=0)
        fates = expm(generators * np.diff(edges)[:, None, None])[:, :n]
        present = whereabouts(fates[..., :n], range(0, time.cohorts * time.parts, time.parts))
        return np.einsum("coks,ksr->cokr", present, fates[..., n:-1]).reshape(time.cohorts * n, -1)

    def project(values: Array) -> Projection:
        rates = ContinuousRates.from_slots(layout.values(values), n)
        fates = expm(_generators(rates) * years[..., None])[:, :n]
        caught = np.array([fates[..., n:].sum(axis=-1), fates[..., n:-1].sum(axis=-1)])
        return markov_projection(rates.fishing * years, rates.natural * years, fates[..., :n], caught, time.cohorts)

    evaluate = multinomial(
        lambda points, _: np.array([[chances(point) for point in row] for row in points]),
        observed.released.reshape(1, -1),
        observed.counts.reshape(1, time.cohorts * n, -1),
    )
    optimum = maximise(evaluate, fit_one(tags, model).result.value[None], 0, upper_bounds(layout))
    return RegionalFit(infer(optimum, layout.parameters, covariance=True).reshaped(()), project)


def _generators(rates: ContinuousRates) -> Array:
    """(period, from, to) among: alive in each region, returned from each, and caught unreported. May be complex."""
    periods, n = rates.fishing.shape
    generators, own = np.zeros((periods, 2 * n + 1, 2 * n + 1), rates.fishing.dtype), np.arange(n)
    generators[:, :n, :n] = rates.migration
    generators[:, own, own] = -(rates.migration.sum(axis=-1) + rates.fishing + rates.natural)
    generators[:, own, n + own] = rates.fishing * rates.reporting
    generators[:, :n, -1] = rates.fishing * (1 - rates.reporting)
    return generators


def _dated_midway(observed: RegionalData, edges: Array) -> TagHistories:
    cohort, origin, column, region = cells = np.nonzero(observed.counts)
    unseen_cohort, unseen_origin = groups = np.nonzero(observed.released)
    unseen = np.maximum(observed.released - observed.counts.sum(axis=(2, 3)), 0)[groups]
    starts, more = edges[: -1 : observed.time.parts], (0, unseen.size)
    return TagHistories(
        regions=observed.regions,
        end=edges[-1],
        release_time=starts[np.append(cohort, unseen_cohort)],
        release_region=np.append(origin, unseen_origin),
        fate=np.repeat([RECAPTURED, UNSEEN], [cohort.size, unseen.size]),
        fate_time=np.pad((edges[column] + edges[column + 1]) / 2, more),
        fate_region=np.pad(region, more),
        count=np.append(observed.counts[cells], unseen),
        period_starts=starts,
        source="the expected recaptures",
    )
