"""What the search makes smallest, and over what."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ibmtag.analysis.search.caution import doubts
from ibmtag.analysis.search.responses import Floats, SiteResponses

LEAST_OF_EVEN_SHARE = 0.1  # so that no chosen site is one in name only


class Allocation(NamedTuple):
    """A design: sites of the atlas, the fixed ones first, and their shares of the tags."""

    sites: NDArray[np.intp]
    shares: Floats
    rmse: float  # with the doubts of a cautious search


@dataclass(frozen=True)
class SearchProblem:
    atlases: Sequence[SiteResponses]  # one for each scenario
    weights: Mapping[str, float]
    worst: bool  # of the scenarios, or else their mean
    fixed: NDArray[np.intp]
    free: NDArray[np.intp]
    tags: int
    caution: float = 0  # the weight of the squared `doubts`, beside that of the squared total error

    def residuals(self, sites: ArrayLike, shares: ArrayLike) -> list[Floats]:
        """By scenario, shaped (design, term)."""
        tags = np.multiply(shares, self.tags)
        errors = [atlas.residuals(atlas.errors(sites, tags), self.weights) for atlas in self.atlases]
        if not self.caution:
            return errors
        doubted = (np.sqrt(self.caution) * doubts(atlas, sites, tags) for atlas in self.atlases)
        return [np.hstack(pair) for pair in zip(errors, doubted, strict=True)]

    def by_scenario(self, sites: ArrayLike, shares: ArrayLike) -> Floats:
        """RMSE, shaped (scenario, design)."""
        return np.array([np.linalg.norm(terms, axis=1) for terms in self.residuals(sites, shares)])

    def combined(self, by_scenario: Floats) -> Floats:
        return by_scenario.max(axis=0) if self.worst else by_scenario.mean(axis=0)

    def best_of(self, sites: ArrayLike, shares: ArrayLike) -> list[Allocation]:
        """These designs with their RMSE, best first."""
        sites, shares = np.broadcast_arrays(np.atleast_2d(sites), shares)
        rmse = self.combined(self.by_scenario(sites, shares))
        return [Allocation(sites[row], shares[row], float(rmse[row])) for row in np.argsort(rmse, kind="stable")]

    def least_share(self, count: int) -> float:
        return max(LEAST_OF_EVEN_SHARE / count, 1 / self.tags)

    def feasible(self, shares: Floats) -> Floats:
        """Shares (..., site) raised to the least that a site may have, and adding up to 1."""
        count = shares.shape[-1]
        least = self.least_share(count)
        spare = np.maximum(np.nan_to_num(shares) - least, 1e-12)
        return least + (1 - count * least) * spare / spare.sum(axis=-1, keepdims=True)
