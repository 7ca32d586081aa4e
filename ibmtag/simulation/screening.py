"""The cheapest simulation that judges sites against the management region."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from ibmtag.fields import Fields
from ibmtag.simulation.planning.plan import Chunk, Plan
from ibmtag.simulation.planning.seeding import cells_touching
from ibmtag.simulation.simulate import Simulation
from ibmtag.study import Study


@dataclass(frozen=True)
class _RegionPlan(Plan):
    """Unmarked particles near the region are numbered first, so the first `near` of each cohort hold all in it."""

    near: tuple[int, ...] = ()

    def chunks(self) -> Iterator[Chunk]:
        for chunk in super().chunks():
            if chunk.origin == "site":
                yield chunk
            elif chunk.start < self.near[chunk.cohort]:
                yield chunk._replace(stop=min(chunk.stop, self.near[chunk.cohort]))

    @property
    def particle_steps(self) -> int:
        return sum(map(self.work, self.chunks()))


class Screening(Simulation):
    """No detail, and no unmarked fish far from the region. The sites' and the region's tallies are unchanged."""

    def __init__(self, study: Study, fields: Fields | None = None) -> None:
        super().__init__(study, fields, detail=False)
        grid = self.fields.grid
        touching, near = cells_touching(study.region, grid), []
        for release in study.time.release_times:
            fish = self.fields.density_at(release, release) * grid.areas
            near.append(math.ceil(study.particles.unmarked * fish[touching].sum() / (fish.sum() or 1)) + 1)
        self.plan = _RegionPlan(study, grid, False, tuple(near))
