"""All the searches that one recommendation needs."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from ibmtag.analysis.search.atlas import Atlas
from ibmtag.analysis.search.problem import Allocation
from ibmtag.analysis.search.responses import SiteResponses
from ibmtag.analysis.search.search import STARTS, search
from ibmtag.analysis.search.timing import Proposal, choose_times, during
from ibmtag.common.parallel import usable_cores

STARTS_FOR_COMPARISON = 2
FEWEST_STARTS = 4  # for a design that is recommended or held out
WORTH_MORE_SITES = 0.01  # the share by which they must lower the total error


class Found(NamedTuple):
    """The best design, and the best that releases at the same sites in every open month, from which it was reached."""

    timed: Proposal
    untimed: Proposal


class Choice(NamedTuple):
    best: Proposal
    by_count: dict[int, Proposal]
    held_out: list[Found]  # for each scenario, what is chosen without it; none if there is one scenario


def searches(atlas: Atlas) -> int:
    """How often `choose` reports progress."""
    return len(atlas.options.tags) + sum(map(bool, atlas.scenarios.chosen_on))


def choose(
    atlas: Atlas,
    responses: Sequence[SiteResponses],
    advance: Callable[[float], None] = lambda _: None,
    threads: int | None = None,
) -> Choice:
    seed, choices, calendar = atlas.study.seed, atlas.options.choices, atlas.calendar

    def find(seen: Sequence[SiteResponses], count: int, starts: int, known: Sequence[Found] = ()) -> Found:
        problem = during(atlas.problem(seen, count), calendar.open)
        firsts: list[Allocation] = [each.untimed.seasons[0].allocation for each in known]
        # The error over many scenarios has fewer local minima, and each start costs more.
        fewest = FEWEST_STARTS if starts == STARTS else int(not known)
        starts = max(min(starts, round(2 * starts / len(seen))), fewest)
        steady = search(problem, count, seed, firsts, starts)
        return Found(choose_times(problem, calendar, steady, seed), Proposal.steady(calendar.open, steady))

    by_count: dict[int, Found] = {}
    held_out = []
    with threadpool_limits(1):  # threaded linear algebra adds in an order that depends on the thread count
        for count in atlas.options.tags:
            starts = STARTS if choices == [count] else STARTS_FOR_COMPARISON
            by_count[count] = find(responses, count, starts, list(by_count.values())[-1:])
            advance(1)
        lowest = min(by_count[count].timed.rmse for count in choices)
        count = next(count for count in choices if by_count[count].timed.rmse <= (1 + WORTH_MORE_SITES) * lowest)
        if len(choices) > 1:
            by_count[count] = find(responses, count, STARTS, [by_count[count]])
        all_but_one = [[responses[number] for number in others] for others in atlas.scenarios.chosen_on if others]
        with ThreadPoolExecutor(threads or usable_cores(), "ibmtag") as pool:
            # No start comes from the designs above, which have seen the scenario that is left out.
            for found in pool.map(lambda seen: find(seen, count, STARTS), all_but_one):
                held_out.append(found)
                advance(1)
    return Choice(by_count[count].timed, {count: found.timed for count, found in by_count.items()}, held_out)
