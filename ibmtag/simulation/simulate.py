"""From a study to its tallies."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numba

from ibmtag.common.dates import MONTH
from ibmtag.common.progress import progress_bar
from ibmtag.fields import Fields, build_fields
from ibmtag.simulation.checks import preflight
from ibmtag.simulation.checks.preflight import check_spatial
from ibmtag.simulation.checks.step_checks import warn_if_many_at_edge, warn_if_step_too_long
from ibmtag.simulation.planning.plan import Chunk, Plan
from ibmtag.simulation.running import execution
from ibmtag.simulation.running.checkpoints import Checkpoints
from ibmtag.simulation.running.chunk_runner import ChunkRunner
from ibmtag.simulation.running.sums import Partial, merge
from ibmtag.simulation.running.totals import assemble
from ibmtag.simulation.tallies import Tallies
from ibmtag.study import Study

if TYPE_CHECKING:
    from distributed import Client


class Simulation:
    """A study that has been checked against its fields and is ready to run."""

    def __init__(self, study: Study, fields: Fields | None = None, *, detail: bool = True) -> None:
        self.fields = build_fields(study, study.source) if fields is None else fields
        self.plan = Plan(study, self.fields.grid, detail)
        start, end = self.plan.edges[[0, -1]]
        self.fields.require_cover(start, end, study.time.release_times)
        preflight.check_size(self.plan)
        preflight.check_sites(study, self.fields)
        preflight.check_fishing(study, self.fields)
        check_spatial(self.plan, self.fields)
        scan = self.fields.scan(start, end)
        preflight.check_regions(self.plan, self.fields)
        step = min(study.time.step.seconds, study.time.period.seconds / study.time.parts, MONTH)
        warn_if_step_too_long(
            self.plan.grid, step, scan.typical_speed, scan.typical_diffusivity, key="time.step", fastest=scan.max_speed
        )
        self.fingerprint = self.plan.fingerprint(scan.fingerprint)

    @cached_property
    def runner(self) -> ChunkRunner:
        """This process's own."""
        return ChunkRunner(self.plan, self.fields)

    def run(
        self,
        checkpoints: Path | None = None,
        client: "Client | None" = None,
        threads: int | None = None,
        progress: bool = False,
    ) -> Tallies:
        """Simulate the chunks that the folder `checkpoints` does not hold yet, and save them there."""
        plan = self.plan
        store = Checkpoints(checkpoints / self.fingerprint) if checkpoints else None
        total, remaining = self._resume(store)
        work = sum(map(plan.work, remaining))
        title = "Simulating" if work == plan.particle_steps else f"Resuming at {1 - work / plan.particle_steps:.0%}"
        with progress_bar(title if remaining else "Reusing the earlier simulation", work or 1, progress) as advance:

            def done(chunk: Chunk, partial: Partial) -> None:
                if store:
                    store.save(chunk, partial)
                advance(plan.work(chunk))

            if not remaining:
                advance(1)
            elif client:
                total = merge(total, execution.on_cluster(plan, self.fields, remaining, done, client))
            else:
                threads = threads or numba.get_num_threads()
                total = merge(total, execution.on_threads(self.runner, remaining, done, threads))
        tallies = assemble(plan, total, self.fields.land)
        warn_if_many_at_edge(tallies.share_at_edge, self.fields.edge)
        return tallies

    def _resume(self, store: Checkpoints | None) -> tuple[Partial, list[Chunk]]:
        found: list[Partial] = []
        remaining = []
        for chunk in self.plan.chunks():
            partial = store.load(chunk) if store else None
            if partial is None:
                remaining.append(chunk)
            else:
                found = [merge(*found, partial)] if len(found) == 32 else [*found, partial]
        return merge(*found), remaining


def simulate(study: Study, fields: Fields | None = None, *, detail: bool = True) -> Tallies:
    """Simulate on this machine and keep nothing on disk."""
    return Simulation(study, fields, detail=detail).run()
