"""`continuous` fitted to a design's expected conventional recaptures.

The tallies know only the column of a recapture, and the model wants its date. So each count is spread over its column
as the fitted model would spread it, and fitted again: the EM algorithm for dates that are known to an interval.
"""

import numpy as np
from scipy.linalg import expm

from ibmtag.analysis.regional.projection import Fitted, Observed, Projection, markov_projection, whereabouts
from ibmtag.analysis.regional.strata import Array
from ibmtag.dates import YEAR
from ibmtag.estimators.spatial.continuous import Continuous, TagHistories
from ibmtag.estimators.spatial.continuous.data import RECAPTURED, UNSEEN
from ibmtag.estimators.spatial.continuous.likelihood import Rates

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2  # Gauss's rule on a column of length 1
_MOST_ROUNDS = 8
_SETTLED = 1e-4  # the share of recaptures that a further round would move


def fit_continuous(model: Continuous, observed: Observed) -> Fitted:
    if "reporting" not in model.model_fields_set:
        model = model.model_copy(update={"reporting": observed.reporting})
    time, n = observed.time, len(observed.regions)
    edges = (time.edges - time.edges[0]) / YEAR
    dated = observed.counts[..., None] * _WEIGHTS
    for _ in range(_MOST_ROUNDS):
        tags = _histories(observed, edges, dated)
        estimates, layout = model.fit(tags).result, model.layout(tags.regions, tags.periods)
        if not estimates.converged:
            break
        shares = _date_shares(Rates.from_slots(layout.values(estimates.value), n), edges, time.parts, time.cohorts)
        earlier, dated = dated, observed.counts[..., None] * shares
        if np.abs(dated - earlier).sum() <= _SETTLED * dated.sum():
            break
    years = np.diff(edges[:: time.parts])[:, None]

    def project(values: Array) -> Projection:
        rates = Rates.from_slots(layout.values(values), n)
        generator = np.zeros((time.periods, n + 2, n + 2))  # the last two count the caught and the reported
        generator[:, :n] = np.dstack([_generator(rates), rates.fishing, rates.fishing * rates.reporting])
        fates = expm(generator * years[..., None])[:, :n]
        caught = np.moveaxis(fates[..., n:], -1, 0)
        return markov_projection(rates.fishing * years, rates.natural * years, fates[..., :n], caught, time.cohorts)

    return Fitted(estimates, project)


def _generator(rates: Rates) -> Array:
    """(period, from, to), among the living."""
    leaving = rates.migration.sum(axis=-1) + rates.fishing + rates.natural
    return rates.migration - leaving[..., None] * np.eye(leaving.shape[-1])


def _date_shares(rates: Rates, edges: Array, parts: int, cohorts: int) -> Array:
    """How recaptures divide among a column's nodes: (cohort, release region, column, region, node)."""
    columns = np.repeat(_generator(rates), parts, axis=0) * np.diff(edges)[:, None, None]
    present = whereabouts(expm(columns), range(0, cohorts * parts, parts))
    density = np.einsum("coks,nksr->cokrn", present, expm(np.multiply.outer(_NODES, columns)))
    shares = np.maximum(density, 1e-300) * _WEIGHTS
    return shares / shares.sum(axis=-1, keepdims=True)


def _histories(observed: Observed, edges: Array, dated: Array) -> TagHistories:
    cohort, origin, column, region, node = cells = np.nonzero(dated)
    unseen_cohort, unseen_origin = groups = np.nonzero(observed.released)
    unseen = np.maximum(observed.released - observed.counts.sum(axis=(2, 3)), 0)[groups]
    starts, more = edges[: -1 : observed.time.parts], (0, unseen.size)
    return TagHistories(
        regions=observed.regions,
        end=edges[-1],
        release_time=starts[np.append(cohort, unseen_cohort)],
        release_region=np.append(origin, unseen_origin),
        fate=np.repeat([RECAPTURED, UNSEEN], [cohort.size, unseen.size]),
        fate_time=np.pad(edges[column] + _NODES[node] * np.diff(edges)[column], more),
        fate_region=np.pad(region, more),
        count=np.append(dated[cells], unseen),
        period_starts=starts,
        source="the expected recaptures",
    )
