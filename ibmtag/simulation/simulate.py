"""From a study to its tallies."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from ibmtag.common.dates import MONTH
from ibmtag.common.parallel import progress_bar, task_pool
from ibmtag.fields import Fields, build_fields
from ibmtag.fields.scanning import FileWatch
from ibmtag.simulation.checks import preflight
from ibmtag.simulation.checks.preflight import check_spatial
from ibmtag.simulation.checks.step_checks import warn_if_many_at_edge, warn_if_step_too_long
from ibmtag.simulation.planning.plan import Chunk, Plan
from ibmtag.simulation.planning.seeding import cells_touching
from ibmtag.simulation.running.checkpoints import Checkpoints
from ibmtag.simulation.running.chunk_runner import ChunkRunner
from ibmtag.simulation.running.sums import Partial, merge
from ibmtag.simulation.running.totals import assemble
from ibmtag.simulation.tallies import Tallies
from ibmtag.study import Study
from ibmtag.study.programme import Programme


class Simulation:
    """A study that has been checked against its fields and is ready to run."""

    def __init__(
        self, study: Study, fields: Fields | None = None, *, detail: bool = True, programme: Programme | None = None
    ) -> None:
        self.fields = build_fields(study, study.source) if fields is None else fields
        self.plan = Plan.of(study, self.fields, detail, programme)
        start, end = self.plan.edges[[0, -1]]
        self.fields.require_cover(start, end, study.time.release_times)
        preflight.check_size(self.plan)
        preflight.check_chunks(self.plan)
        preflight.check_sites(study, self.fields)
        preflight.check_fishing(study, self.fields)
        check_spatial(self.plan, self.fields)
        self.watch = FileWatch(self.fields)
        scan = self.fields.scan(start, end)
        preflight.check_regions(self.plan, self.fields)
        preflight.warn_if_biology_is_missing(study, self.fields, scan.typical_diffusivity)
        step = min(study.time.step.seconds, study.time.period.seconds / study.time.parts, MONTH)
        warn_if_step_too_long(
            self.plan.grid, step, scan.typical_speed, scan.typical_diffusivity, key="time.step", fastest=scan.max_speed
        )
        self.fingerprint = self.plan.fingerprint(scan.fingerprint)

    @cached_property
    def runner(self) -> ChunkRunner:
        """This process's own."""
        return self.make_runner()()

    def make_runner(self) -> Callable[[], ChunkRunner]:
        """What a worker is sent, to build its own."""
        return partial(ChunkRunner, self.plan, self.fields)

    def run(
        self,
        checkpoints: Path | None = None,
        client: Any = None,
        threads: int | None = None,
        progress: bool = False,
    ) -> Tallies:
        """Simulate what the folder `checkpoints` does not hold yet, and save it there."""
        tallies = assemble(self.plan, self.sums(checkpoints, client, threads, progress), self.fields.land)
        warn_if_many_at_edge(tallies.share_at_edge, self.fields.edge)
        return tallies

    def sums(
        self, checkpoints: Path | None = None, client: Any = None, threads: int | None = None, progress: bool = False
    ) -> Partial:
        """The exact sums of all chunks."""
        plan = self.plan
        store = Checkpoints(checkpoints / self.fingerprint) if checkpoints else None
        if store and (total := store.load_total()) is not None:
            with progress_bar("Reusing the earlier simulation", 1, progress) as advance:
                advance(1)
            return total
        sums: list[Partial] = []

        def add(found: Partial) -> None:
            sums[:] = [merge(*sums, found)] if len(sums) == 32 else [*sums, found]

        remaining = []
        for chunk in plan.chunks():
            if store and (found := store.load(chunk)) is not None:
                add(found)
            else:
                remaining.append(chunk)
        work = sum(map(plan.work, remaining))
        title = "Simulating" if work == plan.particle_steps else f"Resuming at {1 - work / plan.particle_steps:.0%}"
        with (
            progress_bar(title, work, progress) as advance,
            task_pool(self.make_runner() if client else lambda: self.runner, client, threads) as pool,
        ):
            for chunk, found in pool(remaining):
                self.watch.check_if_due()
                if store:
                    store.save(chunk, found)
                add(found)
                advance(plan.work(chunk))
        self.watch.check()
        total = merge(*sums)
        if store:
            store.save_total(total)
        return total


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


class Screening(Simulation):
    """No detail, and no unmarked fish far from the region. The sites' and the region's tallies are unchanged."""

    def __init__(self, study: Study, fields: Fields | None = None, programme: Programme | None = None) -> None:
        super().__init__(study, fields, detail=False, programme=programme)
        grid = self.fields.grid
        touching, near = cells_touching(study.region, grid), []
        for release in study.time.release_times:
            fish = self.fields.density_at(release, release) * grid.areas
            near.append(math.ceil(study.particles.unmarked * fish[touching].sum() / (fish.sum() or 1)) + 1)
        self.plan = _RegionPlan(study, grid, False, tuple(near), events=self.plan.events)
