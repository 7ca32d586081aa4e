"""How many sites and tags a design may have, and what they cost."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ibmtag.analysis.search.calendar import ReleaseCalendar
from ibmtag.common import limits
from ibmtag.common.errors import InputError
from ibmtag.study import Site, Study

SITES_WITHOUT_OWN = 4
TAGS_PER_SITE_WITHOUT_OWN = 1000
ALWAYS_SHOWN = 8  # numbers of sites in the curve of error
MOST_ON_A_BUDGET = 12


class Options(NamedTuple):
    tags: dict[int, int]  # per cohort, by number of sites, ascending
    choices: list[int]  # the numbers of sites that may be recommended; the others are for comparison


def cost(study: Study, sites: Sequence[Site], kept: Sequence[str]) -> float:
    """Of releasing at `sites`, of which the `kept` are the study's own."""
    settings, own = study.design, {site.name: site.cost for site in study.sites if site.name in kept}
    prices = [own.get(site.name) for site in sites]
    tags = sum(site.tags_by_cohort(study.time.cohorts).sum() for site in sites)
    return sum(settings.cost_per_site if price is None else price for price in prices) + settings.cost_per_tag * tags


def options(study: Study, free_cells: int, calendar: ReleaseCalendar, own_tags: float) -> Options:
    """A budget is spent on whichever of sites and tags is not given. `own_tags` are all that the study releases."""
    settings, where = study.design, f"{study.source}: design"
    fixed = [site for site in study.sites if site.name in settings.fixed]
    fewest, most = max(len(fixed), 1), min(len(fixed) + free_cells, limits.CHOSEN_SITES)
    usual = min(len(study.sites) or SITES_WITHOUT_OWN, most)
    if settings.budget and not settings.sites:
        choices = list(range(fewest, min(max(MOST_ON_A_BUDGET, fewest + ALWAYS_SHOWN), most) + 1))
    else:
        choices = [settings.sites or max(usual, fewest)]
    if not choices or choices[0] > most:
        raise InputError(
            f"{where}: only {free_cells} cells of the allowed area have fish enough, too few for "
            f"{settings.sites or fewest} sites. Lower design.min_density, cell_size or sites, or widen design.area."
        )
    releases = int(calendar.choices.sum(axis=1).max())
    site_cost = settings.cost_per_site * min(len(calendar.seasons), settings.months or 12)  # if each has its own
    planned = round(own_tags / calendar.releasing.sum()) or TAGS_PER_SITE_WITHOUT_OWN * (settings.sites or usual)
    fixed_cost = sum(settings.cost_per_site if site.cost is None else site.cost for site in fixed)

    def tags(count: int) -> int:
        """Zero if so many sites cannot be paid for."""
        wanted = settings.tags or planned
        if settings.budget is None:
            return wanted
        left = settings.budget * (1 + 1e-12) - fixed_cost - site_cost * (count - len(fixed))
        if settings.cost_per_tag and not settings.tags:
            return math.floor(min(max(left / (settings.cost_per_tag * releases), 0), 1e9))
        return wanted if wanted * settings.cost_per_tag * releases <= left else 0

    beyond = (round(choices[-1] * share) for share in (0.5, 0.75, 1.25))
    counts = sorted({*range(fewest, fewest + ALWAYS_SHOWN), *choices, *beyond})
    possible = {count: tags(count) for count in counts if fewest <= count <= min(most, tags(count))}
    if choices[0] not in possible:
        if settings.budget is None:
            raise InputError(f"{where}: {tags(1)} tags are too few for {choices[0]} sites. Raise design.tags.")
        raise InputError(
            f"{where}.budget: {settings.budget:,.10g} does not pay for {choices[0]} site(s) and "
            f"{settings.tags or ('any' if settings.cost_per_tag else planned)} tags in each of {releases} releases. "
            "Raise it, or lower design.sites or design.tags."
        )
    return Options(possible, [count for count in choices if count in possible])
