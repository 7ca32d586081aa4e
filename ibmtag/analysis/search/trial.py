"""The chosen designs and their rivals, simulated with random numbers that the search never saw."""

from collections.abc import Mapping, Sequence

import numpy as np

from ibmtag.analysis.search.atlas import Atlas
from ibmtag.analysis.search.choice import Choice
from ibmtag.analysis.search.responses import Errors, SiteResponses
from ibmtag.study import Site
from ibmtag.study.sites import IDEAL

RECOMMENDED, HELD_OUT, UNTIMED, OWN = "recommended", "held out", "held out, untimed", "own"


def rivals(atlas: Atlas, choice: Choice, scenario: int) -> dict[str, Sequence[Site]]:
    """The sites of each design that is tried in a scenario. The study's own has its programme besides."""
    designs: dict[str, Sequence[Site]] = {RECOMMENDED: atlas.sites_of(choice.best)}
    if choice.held_out:
        designs[HELD_OUT] = atlas.sites_of(choice.held_out[scenario].timed)
        if atlas.calendar.searched:
            designs[UNTIMED] = atlas.sites_of(choice.held_out[scenario].untimed)
    return designs | ({OWN: atlas.study.sites} if atlas.has_own else {})


class FreshTrial:
    """For a group of scenarios. Each place is simulated once, however many designs use it.

    The recommended sites come first, so their particles are those of a run of the best study.
    """

    def __init__(self, atlas: Atlas, choice: Choice, group: Sequence[int]) -> None:
        self.designs: Mapping[int, Mapping[str, Sequence[Site]]] = {n: rivals(atlas, choice, n) for n in group}
        self.cohorts = atlas.worlds[group[0]].study.time.cohorts
        sites = [site for designs in self.designs.values() for sites in designs.values() for site in sites]
        self._places = {place: number for number, place in enumerate(dict.fromkeys(map(_place, sites)))}
        used = self._tags(sites, len(self._places)) > 0
        places = [
            Site(name=name, lon=lon, lat=lat, size=size, tags=1, releases=tuple((np.flatnonzero(cohorts) + 1).tolist()))
            for (name, lon, lat, size), cohorts in zip(self._places, used, strict=True)
        ]
        self.simulation = atlas.scenarios.screening(group, places, with_programme=True)

    def names(self, scenario: int) -> list[str]:
        return [*self.designs[scenario], IDEAL]

    def errors(self, scenario: int, responses: SiteResponses, multiples: Sequence[float] = (1,)) -> Errors:
        """Of those designs, each with `multiples` of the recommended total of tags: (multiple, design, ...).

        The recommended design is judged on the periods that its months can estimate. The others are judged on those
        of the design that is held out, if there is one, and the ideal release is made in its months.
        """
        tags = {name: self._tags(sites, len(responses.tags)) for name, sites in self.designs[scenario].items()}
        if OWN in tags:
            tags[OWN][len(self._places) : responses.ideal] = 1  # the programme, whose responses are of all its tags
        own, leading = (tags.get(name, tags[RECOMMENDED]).sum(axis=0) > 0 for name in (RECOMMENDED, HELD_OUT))
        tags[IDEAL] = np.zeros(responses.tags.shape)
        tags[IDEAL][responses.ideal] = leading
        designs = responses.pooled(np.array(list(tags.values())))
        totals = designs.tags.sum(axis=1)
        amounts = np.outer(multiples, totals[0] / totals)
        errors = designs.errors(np.tile(np.arange(len(tags)), len(multiples))[:, None], amounts.reshape(-1, 1))
        scored = np.array([responses.during(own).scored] + [responses.during(leading).scored] * (len(tags) - 1))
        return Errors(*(np.where(scored, part.reshape(*amounts.shape, *scored.shape[1:]), np.nan) for part in errors))

    def _tags(self, sites: Sequence[Site], sources: int) -> np.ndarray:
        """By source, of which the places are the first, and by cohort."""
        tags = np.zeros((sources, self.cohorts))
        for site in sites:
            tags[self._places[_place(site)]] += site.tags_by_cohort(self.cohorts)
        return tags


def _place(site: Site) -> tuple[str, float, float, float]:
    return site.name, site.lon, site.lat, site.size
