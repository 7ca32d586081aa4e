"""All the searches that one recommendation needs."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from ibmtag.analysis.search.atlas import Atlas
from ibmtag.analysis.search.problem import Allocation
from ibmtag.analysis.search.responses import SiteResponses
from ibmtag.analysis.search.search import STARTS, search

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
