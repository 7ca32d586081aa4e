"""Releases a chunk of particles, follows it to the end of the study and returns its sums."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ibmtag.engine.random_numbers import uniforms
from ibmtag.fields import Fields
from ibmtag.simulation.planning.plan import Chunk, Plan
from ibmtag.simulation.planning.programme import release_distribution
from ibmtag.simulation.planning.seeding import ReleaseDistribution, cells_touching, density_distribution
from ibmtag.simulation.planning.zones import Zones, index_of
from ibmtag.simulation.running.frames import FrameCache
from ibmtag.simulation.running.particle_set import ParticleSet
from ibmtag.simulation.running.recorders import FateRecorder, Fish, MixingRecorder, PlaceRecorder, Recorder
from ibmtag.simulation.running.release_mixing import MixingFollower
from ibmtag.simulation.running.sums import Partial, merge
from ibmtag.simulation.tallies import PATCH_BATCHES, SITE_BATCHES


class ChunkRunner:
    """One per process and simulation. Its threads share the fields' frames."""

    def __init__(self, plan: Plan, fields: Fields) -> None:
        self.plan = plan
        self.fields = fields
        self.frames = FrameCache(fields)
        self.zones = Zones.cut(plan.cells, plan.study.regions if plan.by_stratum else ())
        self._near_region = cells_touching(plan.study.region, fields.grid)
        self._unmarked_distribution = lru_cache(maxsize=3)(self._find_unmarked_distribution)

    def launch(self, chunk: Chunk) -> tuple[Fish, ParticleSet]:
        """A chunk's particles at the moment of their release. They share it, as those of `Plan.launches` do."""
        study = self.plan.study
        stream, parts = 2 * chunk.cohort + (chunk.origin == "patch"), []
        releases = self.plan.releases_in(chunk)
        for release in releases:
            numbers = np.arange(max(chunk.start - release.start, 0), min(chunk.stop - release.start, release.particles))
            ids = (release.first_id + numbers).astype(np.uint32)
            parts.append((ids, *self._place(release, numbers, uniforms(study.seed, stream, ids, 0))))
        ids, lon, lat, *labels = map(np.concatenate, zip(*parts, strict=True))
        time, age, marked = releases[0].time, releases[0].age, chunk.origin == "site"
        particle_set = self.release(chunk.cohort, lon, lat, ids, stream, time=time, age=age, marked=marked)
        return Fish(lon, lat, *labels), particle_set

    def release(
        self,
        cohort: int,
        lon: NDArray[np.float64],
        lat: NDArray[np.float64],
        ids: NDArray[np.uint32],
        stream: int,
        *,
        time: float | None = None,
        age: float = math.nan,
        marked: bool = True,
    ) -> ParticleSet:
        """Fish that start at these positions; by default at the start of the cohort's period and the study's age."""
        study = self.plan.study
        return ParticleSet(
            self.frames,
            lon,
            lat,
            ids=ids,
            seed=study.seed,
            stream=stream,
            release=self.plan.release(cohort) if time is None else time,
            age=None if math.isnan(age) else age,
            marked=marked,
            step=study.time.step.seconds,
            shedding=study.tags.shedding_per_second,
            fouling=study.tags.visibility if study.tags.fouling else None,
        )

    def run(self, chunk: Chunk) -> Partial:
        if chunk.origin == "mixing":
            return MixingFollower(self.plan, self.fields, self.release).run(chunk)
        return merge(*map(self._follow, self.plan.launches(chunk)))

    def _follow(self, chunk: Chunk) -> Partial:
        plan = self.plan
        fish, particle_set = self.launch(chunk)
        tagged = plan.detail and bool((fish.group <= len(plan.sources)).any())
        places = PlaceRecorder(plan, chunk, fish, particle_set, self.zones) if tagged or plan.by_stratum else None
        recorders: list[Recorder] = [FateRecorder(plan, chunk, fish, particle_set)]
        if places:
            recorders.append(places)
        if tagged:
            recorders.append(MixingRecorder(plan, chunk, fish, particle_set))
        for interval in plan.intervals(chunk.cohort, particle_set.time):
            particle_set.advance(interval.end, places.accumulator if places else None)
            for recorder in recorders:
                recorder.record(interval)
        return merge(*(partial for recorder in recorders for partial in recorder.finish()))

    def _place(self, release: Any, numbers: NDArray[np.integer], draws: NDArray[np.float64]) -> Fish:
        """Those of a release's particles."""
        site = np.full(numbers.size, release.site)
        if release.origin == "site":
            distribution = release_distribution(release, self.fields, self.plan.study)
            batch = (release.first_id + numbers) % self.plan.study.particles.per_site % SITE_BATCHES
            return Fish(*distribution.place(numbers, release.particles, draws), site, batch, site)
        lon, lat = self._unmarked_distribution(release.time).place(numbers, release.particles, draws)
        inside = self._near_region.ravel()[index_of(self.fields.grid, lon, lat)]
        inside[inside] = self.plan.study.region.contains(lon[inside], lat[inside])
        patch = 2 * index_of(self.plan.cells, lon, lat) + inside
        return Fish(lon, lat, origin=patch, batch=numbers % PATCH_BATCHES, group=site + ~inside)

    def _find_unmarked_distribution(self, release: float) -> ReleaseDistribution:
        return density_distribution(self.fields.density_at(release, release), self.fields.grid, self._near_region)
