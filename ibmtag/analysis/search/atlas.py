"""The atlas: a release of equal particles in every candidate cell, under every scenario."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ibmtag.analysis.search.candidates import candidate_cells, lowest_density
from ibmtag.analysis.search.options import options
from ibmtag.analysis.search.problem import Allocation, SearchProblem
from ibmtag.analysis.search.responses import SiteResponses, require_estimable
from ibmtag.analysis.search.scenarios import OpenScenario
from ibmtag.analysis.search.search import whole_tags
from ibmtag.common import limits
from ibmtag.simulation.simulate import Screening
from ibmtag.study import Site, Study

_STREAM = 4


class Atlas:
    """Checked and ready to simulate. Its sites are the cells and then the study's own, each with one tag a release.

    All are simulated whatever the constraints, so that changing one does not simulate again.
    """

    def __init__(self, worlds: Sequence[OpenScenario]) -> None:
        self.worlds, self.study = worlds, worlds[0].study
        study, settings = self.study, self.study.design
        for world in worlds:
            with world.blamed():
                Screening(world.study, world.fields)  # so that errors name the study's own sites and keys
        self.cells = cells = candidate_cells(study, [world.fields for world in worlds])
        releases = _periods(study.releases.sum(axis=1) > 0)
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
        self.simulations = [world.screening(self.sites, seed=seed, particles=particles) for world in worlds]
        densities = []
        for world, simulation in zip(worlds, self.simulations, strict=True):
            with world.blamed():
                require_estimable(simulation.plan.study)
            cohorts = simulation.plan.study.releases[:, 0] > 0
            densities.append(lowest_density(places, world.study, world.fields, cohorts))
        self.density = np.array(densities)  # (scenario, cell)
        self.allowed = ((self.density >= settings.min_density * (1 - 1e-9)) & (self.density > 0)).all(axis=0)
        self.fixed = len(places) + np.flatnonzero([site.name in settings.fixed for site in study.sites])
        taken = np.any([np.zeros(len(places)), *(cells.holding(self.sites[site]) for site in self.fixed)], axis=0)
        self.free = np.flatnonzero(self.allowed & ~taken)
        self.options = options(study, len(self.free))

    def problem(self, responses: Sequence[SiteResponses], count: int) -> SearchProblem:
        """That of choosing `count` sites for these scenarios."""
        settings = self.study.design
        worst = settings.across_scenarios == "worst"
        return SearchProblem(
            responses, settings.objective.weights, worst, self.fixed, self.free, self.options.tags[count]
        )

    def sites_of(self, allocation: Allocation) -> list[Site]:
        """The fixed sites, and then the others from most tags to fewest."""
        tags, kept = whole_tags(allocation.shares, self.options.tags[len(allocation.sites)]), len(self.fixed)
        sites = []
        for place in [*range(kept), *(kept + np.argsort(-tags[kept:], kind="stable"))]:
            site = self.sites[allocation.sites[place]]
            name = site.name
            while place >= kept and name in self.study.design.fixed:
                name += " (new)"
            sites.append(site.model_copy(update={"name": name, "tags": int(tags[place])}))
        return sites

    def as_study(self, study: Study, allocation: Allocation) -> Study:
        """`study` with this design's sites. Its list of combinations named other sites, and is dropped."""
        sites = [site.model_dump(exclude_none=True) for site in self.sites_of(allocation)]
        return study.changed(sites=sites, analysis={"designs": []})


def _periods(releasing: NDArray[np.bool_]) -> tuple[int, ...] | None:
    return None if releasing.all() or not releasing.any() else tuple((np.flatnonzero(releasing) + 1).tolist())


def _place(lon: float, lat: float) -> str:
    east = (lon + 180) % 360 - 180
    return f"{abs(east):.7g}{'E' if east >= 0 else 'W'} {abs(lat):.7g}{'N' if lat >= 0 else 'S'}"
