"""The tallies by region, weighed into the recaptures of a design and the realised rates of any fish."""

from functools import reduce

import numpy as np

from ibmtag.analysis.designs import Design
from ibmtag.common.dates import DAY
from ibmtag.common.scores import ratio
from ibmtag.estimators.in_study import Array
from ibmtag.estimators.spatial.names import ELSEWHERE
from ibmtag.estimators.spatial.projection import RegionalRates
from ibmtag.simulation.tallies import Tallies
from ibmtag.study import Study


class Strata:
    """The study's regions, and `ELSEWHERE` if any fish goes there. A set of fish is `weights` (cohort, group)."""

    def __init__(self, study: Study, tallies: Tallies) -> None:
        self._data, self._parts = tallies.data, tallies.parts
        elsewhere = bool(self._data["stratum_at_risk"].values[..., -1].any())
        self.names = [region.name for region in study.regions] + [ELSEWHERE] * elsewhere
        self._used = slice(len(self.names))
        self._particles = self._data["stratum_particles"].values
        self._days = np.diff(study.time.edges[:: self._parts])[:, None] / DAY

    def marked(self, design: Design) -> Array:
        weights = np.zeros(self._particles.shape[:2])
        weights[:, design.releases] = design.tags / np.maximum(self._particles[:, design.releases].sum(axis=-1), 1)
        return weights

    def of_region(self, design: Design) -> Array:
        """The unmarked fish that start in the management region, as many in each cohort as the design's tags."""
        return self._scaled(design, slice(-2, -1))

    def population(self, design: Design) -> Array:
        """All the unmarked fish, scaled likewise."""
        return self._scaled(design, slice(-2, None))

    def released(self, weights: Array) -> Array:
        """(cohort, region)"""
        return np.einsum("cg,cgr->cr", weights, self._particles)[:, self._used]

    def recaptures(self, weights: Array) -> Array:
        """(cohort, release region, column, region)"""
        counts = np.einsum("cg,cgokr->cokr", weights, self._data["stratum_recaptured"].values)
        return counts[:, self._used, :, self._used]

    def rates(self, weights: Array) -> RegionalRates:
        """F and M are events over time at risk in the region, pooled over the cohorts at liberty."""
        caught, dead, days = (self._by_period(weights, name) for name in ("caught", "dead", "at_risk"))
        moved = np.einsum("cg,cgkor->kor", weights, self._data["stratum_moved"].values)[:, self._used, self._used]
        survivors = moved.sum(axis=-1, keepdims=True)
        shares = np.where(survivors > 0, ratio(moved, survivors), np.eye(len(self.names)))
        move = reduce(np.matmul, [shares[part :: self._parts] for part in range(self._parts)])
        move = np.where(survivors[:: self._parts] > 0, move, np.nan)
        return RegionalRates(ratio(caught, days) * self._days, ratio(dead, days) * self._days, move)

    def shares(self, weights: Array) -> Array:
        """(period, region): the share of the fish's time that they spend there."""
        days = self._by_period(weights, "at_risk")
        return ratio(days, days.sum(axis=-1, keepdims=True))

    def _by_period(self, weights: Array, name: str) -> Array:
        sums = np.einsum("cg,cgokr->kr", weights, self._data[f"stratum_{name}"].values)[:, self._used]
        return sums.reshape(len(self._days), self._parts, -1).sum(axis=1)

    def _scaled(self, design: Design, groups: slice) -> Array:
        weights = np.zeros(self._particles.shape[:2])
        weights[:, groups] = (design.released / np.maximum(self._particles[:, groups].sum(axis=(1, 2)), 1))[:, None]
        return weights
