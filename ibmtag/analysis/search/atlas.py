"""The atlas: a release of equal particles in every candidate cell, under every scenario."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ibmtag.analysis.search.calendar import ALWAYS, ReleaseCalendar
from ibmtag.analysis.search.candidates import candidate_cells, lowest_density
from ibmtag.analysis.search.caution import with_slopes
from ibmtag.analysis.search.options import options
from ibmtag.analysis.search.problem import SearchProblem
from ibmtag.analysis.search.responses import SiteResponses, estimable, require_estimable
from ibmtag.analysis.search.scenarios import OpenScenarios
from ibmtag.analysis.search.search import whole_tags
from ibmtag.analysis.search.timing import Proposal
from ibmtag.common import limits
from ibmtag.common.errors import InputError
from ibmtag.study import Site, Study

_STREAM = 4


class Atlas:
    """Checked and ready to simulate. Its sites are the cells and then the study's own, each with one tag a release.

    All are simulated whatever the constraints, so that changing one does not simulate again.
    """

    def __init__(self, scenarios: OpenScenarios) -> None:
        self.scenarios, self.worlds, self.study = scenarios, scenarios.worlds, scenarios.study
        worlds, study, settings = self.worlds, self.study, self.study.design
        own = scenarios.check()
        self.has_own = bool(own.any())
        self.cells = cells = candidate_cells(study, [world.fields for world in worlds])
        self.calendar = calendar = ReleaseCalendar(study, (own > 0) | ~own.any())
        releases = _periods(calendar.releasing)
        places = [
            Site(name=_place(lon, lat), lon=lon, lat=lat, size=cells.size, tags=1, releases=releases)
            for lon, lat in zip(cells.lon.tolist(), cells.lat.tolist(), strict=True)
        ]
        self.sites = places + [
            site.model_copy(update={"tags": 1, "releases": _periods(tags > 0)})
            for site, tags in zip(study.sites, study.releases.T, strict=True)
        ]
        count = len(self.sites) * settings.particles_per_cell
        limits.require_within(count, limits.PARTICLES_PER_COHORT, f"{study.source}: design: particles", "Use fewer.")
        # The study's own seed is kept for the fresh simulation, so that `run` on the chosen design repeats it.
        seed = int(np.random.default_rng([study.seed, _STREAM]).integers(2**63))
        particles = {"per_site": settings.particles_per_cell}
        self.simulations = [  # one for each of the scenarios' groups
            scenarios.screening(group, self.sites, seed=seed, particles=particles) for group in scenarios.groups
        ]
        self.studies = scenarios.each([simulation.plan.study for simulation in self.simulations])
        by_group = []
        for group, simulation in zip(scenarios.groups, self.simulations, strict=True):
            world, cohorts = worlds[group[0]], simulation.plan.study.releases[:, 0] > 0
            with world.blamed():
                _require_possible(world.study, calendar, cohorts)
            by_group.append(lowest_density(places, world.study, world.fields, cohorts))
        densities = scenarios.each(by_group)
        self.density = np.array(densities)  # (scenario, cell)
        self.allowed = ((self.density >= settings.min_density * (1 - 1e-9)) & (self.density > 0)).all(axis=0)
        self.fixed = len(places) + np.flatnonzero([site.name in settings.fixed for site in study.sites])
        taken = np.any([np.zeros(len(places)), *(cells.holding(self.sites[site]) for site in self.fixed)], axis=0)
        self.free = np.flatnonzero(self.allowed & ~taken)
        self.options = options(study, len(self.free), calendar, own.sum())

    def problem(self, responses: Sequence[SiteResponses], count: int) -> SearchProblem:
        """That of choosing `count` sites for these scenarios."""
        settings = self.study.design
        worst = settings.across_scenarios == "worst"
        weights, caution = settings.objective.weights, settings.caution_of_f
        if caution:
            responses = [with_slopes(each, self.cells) for each in responses]
        return SearchProblem(responses, weights, worst, self.fixed, self.free, self.options.tags[count], caution)

    def sites_of(self, proposal: Proposal) -> list[Site]:
        """The fixed sites, and then season by season the others, from most tags to fewest."""
        kept, cohorts = len(self.fixed), self.study.time.cohorts
        by_site: dict[int, NDArray[np.int64]] = {}
        for releasing, allocation in proposal.seasons:
            tags = whole_tags(allocation.shares, self.options.tags[proposal.sites_at_once])
            for place in [*range(kept), *(kept + np.argsort(-tags[kept:], kind="stable"))]:
                site = allocation.sites[place]
                released = releasing & (self.sites[site].tags_by_cohort(cohorts) > 0)
                by_site[site] = by_site.get(site, 0) + tags[place] * released
        return [self._site(site, tags) for site, tags in by_site.items() if tags.any()]

    def _site(self, number: int, by_cohort: NDArray[np.int64]) -> Site:
        name, tags = self.sites[number].name, tuple(by_cohort[by_cohort > 0].tolist())
        while number not in self.fixed and name in self.study.design.fixed:
            name += " (new)"
        changes = {"name": name, "tags": tags if len(set(tags)) > 1 else tags[0], "releases": _periods(by_cohort > 0)}
        return self.sites[number].model_copy(update=changes)

    def as_study(self, study: Study, proposal: Proposal) -> Study:
        """`study` with this design's sites. Its programme and its combinations of other sites are dropped."""
        sites = [site.model_dump(exclude_none=True) for site in self.sites_of(proposal)]
        kept = [name for name in study.design.fixed if any(site["name"] == name for site in sites)]
        fixed = {"design": {"fixed": kept}} if len(kept) < len(study.design.fixed) else {}
        return study.changed(sites=sites, programme=None, analysis={"designs": []}, **fixed)


def _require_possible(study: Study, calendar: ReleaseCalendar, cohorts: NDArray[np.bool_]) -> None:
    """Refuse a schedule that cannot give the objective. `cohorts` are those that this scenario simulates."""
    if calendar.open is ALWAYS:
        require_estimable(study, estimable(study, cohorts))
    elif len(cohorts) == len(calendar.open):
        require_estimable(study, np.asarray(estimable(study, calendar.choices).any(axis=0)))
    else:
        raise InputError(
            f"{study.source}: design: months and seasons need as many releases in every scenario as in the study. "
            "Keep time.releases the same."
        )


def _periods(releasing: NDArray[np.bool_]) -> tuple[int, ...] | None:
    return None if releasing.all() or not releasing.any() else tuple((np.flatnonzero(releasing) + 1).tolist())


def _place(lon: float, lat: float) -> str:
    east = (lon + 180) % 360 - 180
    return f"{abs(east):.7g}{'E' if east >= 0 else 'W'} {abs(lat):.7g}{'N' if lat >= 0 else 'S'}"
