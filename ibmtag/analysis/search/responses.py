"""The errors of any weighted set of a simulation's sites, many designs at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from ibmtag.analysis.fits import Estimator
from ibmtag.analysis.populations import (
    RECAPTURED,
    per_fish,
    realised,
    region_fates,
    relative_error,
    reporting_rate,
    require_region_sampled,
    sample_weights,
)
from ibmtag.analysis.ranking import penalised
from ibmtag.common.errors import InputError
from ibmtag.common.scores import ratio
from ibmtag.estimators.in_study import PARAMETERS
from ibmtag.simulation.planning.sources import Sources
from ibmtag.simulation.tallies import Tallies
from ibmtag.study import Study

Floats = NDArray[np.float64]

JUDGED = ("S", "f")
_ROWS = [PARAMETERS.index(name) for name in JUDGED]
_NUMBERS_AT_ONCE = 1_000_000


class Errors(NamedTuple):
    """Shares of the region's realised value, shaped (design, parameter, period); NaN where there is no estimate."""

    bias: Floats
    sd: Floats  # large-sample, at the design's tags


@dataclass(frozen=True)
class SiteResponses:
    """What each site's tags yield. After the sites comes the ideal release, of one tag in each cohort with any."""

    estimator: Estimator
    tags: Floats  # (site, cohort)
    recaptures: Floats  # (site, cohort, column), of those tags
    region: Floats  # (cohort, fate, column): the mean fate of the region's fish
    scored: NDArray[np.bool_]  # (parameter, period): what the ideal release can estimate
    added: "SiteResponses | None" = None  # of one site, whose tags every design releases besides its own
    slopes: Floats | None = None  # (site, cohort, axis, column): of the recaptures, from cell to cell

    @property
    def ideal(self) -> int:
        return len(self.tags) - 1

    def pooled(self, amounts: NDArray) -> "SiteResponses":
        """Designs in the place of sites. Design d releases `amounts[d, site, cohort]` times that site's tags then."""
        tags = np.einsum("dsc,sc->dc", amounts, self.tags)
        slopes = None if self.slopes is None else np.einsum("dsc,scak->dcak", amounts, self.slopes)
        return replace(self, tags=tags, recaptures=np.einsum("dsc,sck->dck", amounts, self.recaptures), slopes=slopes)

    def during(self, cohorts: NDArray[np.bool_]) -> "SiteResponses":
        """With releases in these cohorts only, and scored on what the ideal release can estimate from those."""
        if cohorts.all():
            return self
        fewer = self._only(cohorts)
        return replace(fewer, scored=np.isfinite(fewer.errors([self.ideal], 1000).bias[0]))

    def beside(self, added: "SiteResponses", cohorts: NDArray[np.bool_]) -> "SiteResponses":
        """With releases in these cohorts only, and those of `added` in the others."""
        return replace(self._only(cohorts), added=added)

    def _only(self, cohorts: NDArray[np.bool_]) -> "SiteResponses":
        slopes = None if self.slopes is None else self.slopes * cohorts[:, None, None]
        return replace(self, tags=self.tags * cohorts, recaptures=self.recaptures * cohorts[:, None], slopes=slopes)

    def allocations(self, sites: ArrayLike, amounts: ArrayLike) -> sparse.csr_array:
        """By design and site. Design d releases `amounts[d, k]` times the tags of site `sites[d, k]`."""
        sites, amounts = np.broadcast_arrays(np.atleast_2d(sites), np.asarray(amounts, float))
        starts = np.arange(0, sites.size + 1, sites.shape[1])
        return sparse.csr_array((amounts.ravel(), sites.ravel(), starts), shape=(len(sites), len(self.tags)))

    def tables(self, allocations: sparse.csr_array) -> tuple[Floats, Floats]:
        """The tags released (design, cohort) and their expected recaptures (design, cohort, column)."""
        released = allocations @ self.tags
        counts = (allocations @ self.recaptures.reshape(len(self.tags), -1)).reshape(*released.shape, -1)
        return (released + self.added.tags, counts + self.added.recaptures) if self.added else (released, counts)

    def errors(self, sites: ArrayLike, amounts: ArrayLike) -> Errors:
        """Of the designs that `allocations` describes."""
        allocations = self.allocations(sites, amounts)
        size = max(1, _NUMBERS_AT_ONCE // self.recaptures[0].size)
        slices = [self._errors(allocations[first : first + size]) for first in range(0, allocations.shape[0], size)]
        return Errors(*(np.where(self.scored, np.concatenate(part), np.nan) for part in zip(*slices, strict=True)))

    def _errors(self, allocations: sparse.csr_array) -> Errors:
        released, counts = self.tables(allocations)
        fits = self.estimator.fit(released, counts)
        totals = np.tensordot(released, self.region, 1)
        truth = realised(totals[None], released.T, self.estimator.time.parts)[:, _ROWS]
        bias = relative_error(fits.value[:, _ROWS], truth)
        # A value on a bound, such as an f of zero, has no standard error.
        return Errors(bias, np.where(np.isnan(bias), np.nan, np.nan_to_num(ratio(fits.se[:, _ROWS], truth))))

    def residuals(self, errors: Errors, weights: Mapping[str, float]) -> Floats:
        """For each design, a vector whose length is the RMSE over periods, blended by `weights`."""
        rows = [JUDGED.index(name) for name in weights]
        scored = self.scored[rows]
        scale = np.sqrt(np.array(list(weights.values())) / scored.sum(axis=1))[:, None]
        parts = [penalised(part[:, rows]) * scale for part in errors]
        return np.hstack([part[:, scored] for part in parts])


def sampled_responses(study: Study, tallies: Tallies) -> Iterator[SiteResponses]:
    """Those of the simulation itself, and then of each of its half-samples."""
    marked, region = tallies.marked, region_fates(tallies)
    sources = Sources.of(study, tallies.events)
    require_region_sampled(study, region.particles.sum(axis=(1, 2)), sources)
    estimator = Estimator(study.analysis.one_region_models[0], study.time, reporting_rate(region))
    cohorts, sites, batches = marked.particles.shape
    tags = np.vstack([sources.tags.T, sources.tags.any(axis=1)]).astype(float)
    scored = np.ones((len(JUDGED), study.time.periods), bool)
    for sample, weights in enumerate(np.moveaxis(sample_weights(study.seed, (cohorts, sites + 1, batches)), 2, 0)):
        means = np.nan_to_num(per_fish(region, weights[:, -1:, None])[:, 0, 0])
        returned = np.einsum("csb,csbk->sck", weights[:, :-1], marked.recaptured)
        returned /= np.maximum(np.einsum("csb,csb->sc", weights[:, :-1], marked.particles), 1)[..., None]
        recaptures = np.vstack([returned, means[None, :, RECAPTURED]]) * tags[..., None]
        responses = SiteResponses(estimator, tags, recaptures, means, scored)
        if not sample:
            scored = np.isfinite(responses.errors([responses.ideal], 1000).bias[0])
        yield replace(responses, scored=scored)


def estimable(study: Study, cohorts: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """What releases in these cohorts (..., cohort) can estimate if every period is fished: (..., parameter, period)."""
    time, tags = study.time, np.where(cohorts, 1000.0, 0)
    lag = np.arange(time.columns) / time.parts - np.arange(time.cohorts)[:, None]
    plausible = tags[..., None] * np.where(lag >= 0, 0.05 / time.parts * 0.8 ** np.abs(lag), 0)
    fits = Estimator(study.analysis.one_region_models[0], time, 1).fit(tags, plausible)
    return np.isfinite(fits.estimate[..., _ROWS, :])


def require_estimable(study: Study, scored: NDArray[np.bool_]) -> None:
    """Refuse an objective that no design can estimate."""
    model = study.analysis.one_region_models[0]
    for name in study.design.objective.weights:
        if not scored[JUDGED.index(name)].any():
            raise InputError(
                f"{study.source}: design.objective: {model.label} cannot estimate {name} in any period, even from an "
                "ideal release. Add releases, months or periods, check that the region is fished, or change the "
                "objective."
            )
