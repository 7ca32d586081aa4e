"""All the searches that one recommendation needs, and its trial with random numbers that they never saw."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from ibmtag.analysis.search.atlas import Atlas
from ibmtag.analysis.search.problem import Allocation
from ibmtag.analysis.search.responses import Errors, SiteResponses
from ibmtag.analysis.search.search import STARTS, search
from ibmtag.study import Site
from ibmtag.study.sites import IDEAL

STARTS_FOR_COMPARISON = 2
WORTH_MORE_SITES = 0.01  # the share by which they must lower the RMSE


class Choice(NamedTuple):
    best: Allocation
    by_count: dict[int, Allocation]
    held_out: list[Allocation]  # for each scenario, the design chosen without it; none if there is one scenario


def searches(atlas: Atlas) -> int:
    """How often `choose` reports progress."""
    return len(atlas.options.tags) + len(atlas.worlds)


def choose(
    atlas: Atlas, responses: Sequence[SiteResponses], advance: Callable[[float], None] = lambda _: None
) -> Choice:
    seed, choices = atlas.study.seed, atlas.options.choices
    by_count: dict[int, Allocation] = {}
    held_out = []
    with threadpool_limits(1):  # threaded linear algebra adds in an order that depends on the thread count
        for count in atlas.options.tags:
            starts = STARTS if choices == [count] else STARTS_FOR_COMPARISON
            by_count[count] = search(atlas.problem(responses, count), count, seed, list(by_count.values())[-1:], starts)
            advance(1)
        lowest = min(by_count[count].rmse for count in choices)
        count = next(count for count in choices if by_count[count].rmse <= (1 + WORTH_MORE_SITES) * lowest)
        if len(choices) > 1:
            by_count[count] = search(atlas.problem(responses, count), count, seed, [by_count[count]])
        for left_out in range(len(responses)):
            # No start comes from the designs above, which have seen the scenario that is left out.
            if others := [*responses[:left_out], *responses[left_out + 1 :]]:
                held_out.append(search(atlas.problem(others, count), count, seed))
            advance(1)
    return Choice(by_count[count], by_count, held_out)


RECOMMENDED, HELD_OUT, OWN = "recommended", "held out", "own"


class FreshTrial:
    """In one scenario. The recommended sites come first, so their particles are those of a run of the best study."""

    def __init__(self, atlas: Atlas, choice: Choice, scenario: int) -> None:
        self.world = atlas.worlds[scenario]
        self.designs: Mapping[str, Sequence[Site]] = {
            name: sites
            for name, sites in {
                RECOMMENDED: atlas.sites_of(choice.best),
                HELD_OUT: atlas.sites_of(choice.held_out[scenario]) if choice.held_out else (),
                OWN: atlas.study.sites,
            }.items()
            if sites
        }
        self.simulation = self.world.screening([site for sites in self.designs.values() for site in sites])

    def weights(self, responses: SiteResponses) -> dict[str, np.ndarray]:
        """By design and then the ideal release: multiples of each site's tags that give all the same total."""
        owner = np.array([name for name, sites in self.designs.items() for _ in sites] + [IDEAL])
        tags = responses.tags.sum(axis=1)
        total = tags[owner == RECOMMENDED].sum()
        return {name: (owner == name) * total / tags[owner == name].sum() for name in (*self.designs, IDEAL)}

    def errors(self, responses: SiteResponses, multiple: float = 1) -> Errors:
        """Of those designs, with `multiple` times the recommended tags."""
        return responses.errors(
            np.arange(len(responses.tags)), multiple * np.array(list(self.weights(responses).values()))
        )
