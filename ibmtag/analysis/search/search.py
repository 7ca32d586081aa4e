"""The best sites and split of tags: exchanges of sites from several starts, every step judged by a real fit."""

from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from ibmtag.analysis.search.problem import Allocation, SearchProblem
from ibmtag.analysis.search.responses import Floats
from ibmtag.analysis.search.shortlist import Shortlist

STARTS = 8
ROUNDS = 12
FINALISTS = 6
SHORTLISTED = 64
WORTH_A_ROUND = 0.002  # relative gain
_NUDGE = 1e-6
_STREAM = 3


def search(
    problem: SearchProblem, count: int, seed: int, known: Iterable[Allocation] = (), starts: int = STARTS
) -> Allocation:
    """The best design of `count` sites, in whole tags. It also starts from the `known`, which may have fewer sites."""
    to_choose, even = count - len(problem.fixed), np.full(count, 1 / count)
    if to_choose == 0:
        found = problem.best_of(problem.fixed, even)
    elif count == 1:
        found = problem.best_of(problem.free[:, None], even)
    else:
        generator = np.random.default_rng([seed, _STREAM, count])
        drawn = (generator.choice(problem.free, to_choose, replace=False) for _ in range(starts))
        firsts = [*known, *(Allocation(np.concatenate([problem.fixed, sites]), even, np.inf) for sites in drawn)]
        found = sorted(
            (allocation for first in firsts for allocation in _descend(problem, first, count)),
            key=lambda allocation: allocation.rmse,
        )
    finalists: dict[frozenset, Allocation] = {}
    for allocation in found:
        if len(finalists) < min(FINALISTS, 1 + starts):
            finalists.setdefault(frozenset(allocation.sites.tolist()), allocation)
    splits = [
        (allocation.sites, shares)
        for allocation in finalists.values()
        for shares in (allocation.shares, best_split(problem, allocation))
    ]
    whole = [whole_tags(shares, problem.tags) / problem.tags for _, shares in splits]
    return problem.best_of([sites for sites, _ in splits], whole)[0]


def _descend(problem: SearchProblem, allocation: Allocation, count: int) -> Iterator[Allocation]:
    """Yield the leading designs of each round, until one gains nothing."""
    rmse = np.inf
    for _ in range(ROUNDS):
        ranked = problem.best_of(*Shortlist(problem, allocation).propose(count, SHORTLISTED))
        yield from ranked[:FINALISTS]
        if ranked[0].rmse >= (1 - WORTH_A_ROUND) * rmse:
            return
        allocation, rmse = ranked[0], ranked[0].rmse


def best_split(problem: SearchProblem, allocation: Allocation) -> Floats:
    """The best shares for these sites. The last unknown is a ceiling on the RMSE, which smooths the worst case."""
    count = len(allocation.sites)
    if count == 1 or not allocation.rmse:
        return allocation.shares

    @lru_cache(maxsize=1)
    def nearby(*shares: float) -> Floats:
        """RMSE (scenario or 1, point) at these shares, and with each raised a little."""
        rmse = problem.by_scenario(allocation.sites, shares + _NUDGE * np.eye(count + 1, count, -1)) / allocation.rmse
        return rmse if problem.worst else rmse.mean(axis=0, keepdims=True)

    def room_slopes(unknowns: Floats) -> Floats:
        rmse = nearby(*unknowns[:-1])
        return np.column_stack([(rmse[:, :1] - rmse[:, 1:]) / _NUDGE, np.ones(len(rmse))])

    ceiling = np.eye(count + 1)[-1]
    best = minimize(
        lambda unknowns: unknowns[-1],
        np.append(allocation.shares, 1),
        jac=lambda _: ceiling,
        method="SLSQP",
        bounds=[(problem.least_share(count), 1)] * count + [(0, None)],
        constraints=[
            {"type": "eq", "fun": lambda unknowns: unknowns[:-1].sum() - 1, "jac": lambda _: 1 - ceiling},
            {"type": "ineq", "fun": lambda unknowns: unknowns[-1] - nearby(*unknowns[:-1])[:, 0], "jac": room_slopes},
        ],
        options={"ftol": 1e-5, "maxiter": 30},
    )
    return problem.feasible(best.x[:-1])


def whole_tags(shares: Floats, total: int) -> NDArray[np.int64]:
    """By largest remainder."""
    tags = np.floor(shares * total + 1e-9).astype(np.int64)
    tags[np.argsort(tags - shares * total, kind="stable")[: total - tags.sum()]] += 1
    return tags
