"""When to release: the months in which ships sail, and sites that change with the season."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ibmtag.analysis.search.calendar import Cohorts, ReleaseCalendar
from ibmtag.analysis.search.problem import Allocation, SearchProblem
from ibmtag.analysis.search.responses import SiteResponses
from ibmtag.analysis.search.search import WORTH_A_ROUND, search

MOST_SWEEPS = 3


class Season(NamedTuple):
    cohorts: Cohorts
    allocation: Allocation


class Proposal(NamedTuple):
    """A design with its dates. In each cohort of a season, all the tags go to that season's sites."""

    seasons: tuple[Season, ...]
    rmse: float

    @classmethod
    def steady(cls, cohorts: Cohorts, allocation: Allocation) -> "Proposal":
        return cls((Season(cohorts, allocation),), allocation.rmse)

    @property
    def cohorts(self) -> Cohorts:
        return np.any([season.cohorts for season in self.seasons], axis=0)

    @property
    def sites_at_once(self) -> int:
        return len(self.seasons[0].allocation.sites)


def pooled(seasons: Sequence[Season], responses: SiteResponses, tags: int) -> SiteResponses:
    """The responses of one site that stands for all these seasons' releases, of `tags` in each cohort."""
    amounts = np.zeros(responses.tags.shape)
    for cohorts, allocation in seasons:
        amounts[allocation.sites] += tags * allocation.shares[:, None] * cohorts
    return responses.pooled(amounts[None])


def during(problem: SearchProblem, cohorts: Cohorts) -> SearchProblem:
    return replace(problem, atlases=[responses.during(cohorts) for responses in problem.atlases])


def choose_times(problem: SearchProblem, calendar: ReleaseCalendar, steady: Allocation, seed: int) -> Proposal:
    """Choose the months and then each season's sites, starting from the best sites for all the open months."""
    cohorts, allocation = calendar.open, steady
    for sweep in range(MOST_SWEEPS if calendar.limited else 0):
        months = _best_months(problem, calendar, allocation)
        if sweep and (months == cohorts).all():
            break
        cohorts = months
        allocation = search(during(problem, cohorts), len(steady.sites), seed, [allocation], starts=0)
    seasons = [Season(cohorts & part, allocation) for part in calendar.seasons if (cohorts & part).any()]
    if len(seasons) < 2:
        return Proposal.steady(cohorts, allocation)
    return _best_seasons(during(problem, cohorts), seasons, seed)


def _best_months(problem: SearchProblem, calendar: ReleaseCalendar, allocation: Allocation) -> Cohorts:
    """Every set of months is tried. Lost periods count against a set, so the best has estimates in the most."""
    choices, seasons = calendar.choices, [Season(calendar.open, allocation)]
    atlases = [pooled(seasons, responses, problem.tags).pooled(choices[:, None]) for responses in problem.atlases]
    best = replace(problem, atlases=atlases, tags=1).best_of(np.arange(len(choices))[:, None], 1.0)[0]
    return choices[best.sites[0]]


def _best_seasons(problem: SearchProblem, seasons: list[Season], seed: int) -> Proposal:
    """Each season's sites are searched in turn, while the other seasons stay as they are."""
    rmse = seasons[0].allocation.rmse
    for _ in range(MOST_SWEEPS):
        before = rmse
        for number, (cohorts, allocation) in enumerate(seasons):
            others = [*seasons[:number], *seasons[number + 1 :]]
            atlases = [each.beside(pooled(others, each, problem.tags), cohorts) for each in problem.atlases]
            found = search(replace(problem, atlases=atlases), len(allocation.sites), seed, [allocation], starts=0)
            if found.rmse < rmse:
                seasons[number], rmse = Season(cohorts, found), found.rmse
        if rmse >= (1 - 5 * WORTH_A_ROUND) * before:
            break
    return Proposal(tuple(seasons), rmse)
