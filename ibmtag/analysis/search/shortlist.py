"""Designs worth fitting, found without fitting them.

Near one design, errors are almost linear in the shares of the tags. One fit per site gives that site's vector of
errors; a design's RMSE is then the length of a weighted sum of vectors, and its best shares solve a linear system.
"""

import numpy as np
from numpy.typing import NDArray

from ibmtag.analysis.search.problem import Allocation, SearchProblem
from ibmtag.analysis.search.responses import Floats

Sets = NDArray[np.intp]  # (design, site)

EXCHANGES = 3
BEAM = 16  # designs carried from one exchange to the next
MOST_BASES = 128
STEP = 0.05  # of an even share: the move towards a site over which its effect is measured


class Shortlist:
    def __init__(self, problem: SearchProblem, around: Allocation) -> None:
        self.problem, self.around = problem, around
        usable = np.concatenate([problem.fixed, problem.free])
        step = STEP / len(around.sites)
        nudged = np.column_stack([np.tile(around.sites, (len(usable), 1)), usable])
        here = problem.residuals(around.sites, around.shares)
        self.vectors = []
        for origin, moved in zip(here, problem.residuals(nudged, [*(1 - step) * around.shares, step]), strict=True):
            vectors = np.zeros((usable.max() + 1, origin.shape[1]))
            vectors[usable] = origin + (moved - origin) / step
            self.vectors.append(vectors)
        # Shares are fitted to a weighted sum of the scenarios' squares, with the slope of their mean or their worst.
        rmse = np.maximum([np.linalg.norm(origin) for origin in here], 1e-12)
        emphasis = (rmse / rmse.max()) ** (1 if problem.worst else -0.5)
        self.pooled = np.hstack([weight * vectors for weight, vectors in zip(emphasis, self.vectors, strict=True)])

    def propose(self, count: int, wanted: int) -> tuple[Sets, Floats]:
        """The `wanted` most promising designs of `count` sites, and their shares."""
        sets = self.around.sites[None]
        while sets.shape[1] < count:
            sets = self._extend(sets, BEAM)[0]
        for _ in range(EXCHANGES - 1):
            sets = self._extend(self._less_one(sets), BEAM)[0]
        far = self._extend(self._less_one(sets), wanted // 2)
        if len(self.around.sites) < count:
            return far
        near = self._extend(self._less_one(self.around.sites[None]), wanted)  # where the approximation is best
        return np.vstack([near[0], far[0]]), np.vstack([near[1], far[1]])

    def _less_one(self, sets: Sets) -> Sets:
        count = sets.shape[1]
        kept = [np.delete(np.arange(count), place) for place in range(len(self.problem.fixed), count)]
        return sets[:, kept].reshape(len(sets) * len(kept), count - 1)[:MOST_BASES]

    def _extend(self, bases: Sets, wanted: int) -> tuple[Sets, Floats]:
        """The best of all the ways to add a free site to one of `bases`."""
        free = self.problem.free
        shares = self.problem.feasible(_best_shares(self.pooled[bases], self.pooled[free]))
        rmse = self.problem.combined(np.array([_lengths(each[bases], each[free], shares) for each in self.vectors]))
        rmse[(bases[:, :, None] == free).any(axis=1)] = np.inf
        order = np.argsort(rmse, axis=None, kind="stable")[: min(4 * wanted, np.isfinite(rmse).sum())]
        base, added = np.unravel_index(order, rmse.shape)
        sets = np.column_stack([bases[base], free[added]])
        firsts = np.sort(np.unique(np.sort(sets), axis=0, return_index=True)[1])[:wanted]
        return sets[firsts], shares[base, added][firsts]


def _best_shares(base: Floats, added: Floats) -> Floats:
    """Shares (base, added, site) that make the sum of `base` (base, site, term) and one of `added` shortest.

    They are proportional to the inverse Gram matrix times ones. Bordering that of the base serves every added site.
    """
    ridge = 1e-6 * np.median((added**2).sum(axis=1)) + 1e-12
    inverse = np.linalg.inv(base @ base.swapaxes(1, 2) + ridge * np.eye(base.shape[1]))
    products = added @ base.swapaxes(1, 2)
    explained = products @ inverse
    unexplained = (added**2).sum(axis=1) + ridge - (explained * products).sum(axis=-1)
    last = ((1 - explained.sum(axis=-1)) / np.maximum(unexplained, ridge))[..., None]
    shares = np.concatenate([inverse.sum(axis=-1)[:, None] - explained * last, last], axis=-1)
    return shares / shares.sum(axis=-1, keepdims=True)


def _lengths(base: Floats, added: Floats, shares: Floats) -> Floats:
    """Of the weighted sums, from inner products, since the vectors may be long."""
    kept, last = shares[..., :-1], shares[..., -1]
    across = kept @ (base @ base.swapaxes(1, 2)) + 2 * last[..., None] * (added @ base.swapaxes(1, 2))
    return np.sqrt(np.maximum((across * kept).sum(axis=-1) + last**2 * (added**2).sum(axis=1), 0))
