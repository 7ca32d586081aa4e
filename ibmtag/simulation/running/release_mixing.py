"""Follows each release beside unmarked fish of the same age, let go in its reference region at the same moment.

These particles are in no design. Each release has as many, however few its tags, and only the distances are kept.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmtag.common import limits
from ibmtag.engine.random_numbers import uniforms
from ibmtag.fields import Fields
from ibmtag.simulation.planning.plan import Chunk, Plan
from ibmtag.simulation.planning.programme import density_for, release_distribution
from ibmtag.simulation.planning.seeding import ReleaseDistribution, area_distribution
from ibmtag.simulation.running.particle_set import ParticleSet
from ibmtag.simulation.running.sums import ONE, Partial, Sums
from ibmtag.simulation.tallies import CAPTURE_EDGES, capture_bin, capture_distance

_FIRST_STREAM = 4 * limits.PERIODS  # past those of the tallies and of tag records

Floats = NDArray[np.float64]


class MixingFollower:
    """All releases of a cohort draw the same random numbers, so that none depends on what else is in the table."""

    def __init__(self, plan: Plan, fields: Fields, release: Callable[..., ParticleSet]) -> None:
        self.plan, self.fields, self.release = plan, fields, release
        self.regions = {"": plan.study.region, **{region.name: region for region in plan.study.regions}}

    def run(self, chunk: Chunk) -> Partial:
        """Distances by set of releases and period, plus 1 so that an empty tally stands for no distance."""
        table = self.plan.mixing_releases
        shape = self.plan.study.time.periods, CAPTURE_EDGES.size
        references: dict[tuple, Floats] = {}  # releases of one day share theirs
        distances = []
        for _, releases in table[table["set"].between(chunk.start, chunk.stop - 1)].groupby("set"):
            marked, unmarked = np.zeros(shape), np.zeros(shape)
            for moment, together in releases.groupby(["time", "age"]):
                marked += self._follow(together, self._own_start, marked=True)
                key = (moment, *together["reference"], *together["first_id"], *together["particles"])
                if key not in references:
                    references = {key: self._follow(together, self._reference_start, marked=False)}
                unmarked += references[key]
            distances.append(capture_distance(marked, unmarked))
        values = np.rint(np.nan_to_num(1 + np.array(distances)) * ONE).astype(np.int64)
        return {"mixing_distance": Sums(np.arange(chunk.start, chunk.stop), values)}

    def _own_start(self, row: Any) -> ReleaseDistribution | None:
        return release_distribution(row, self.fields, self.plan.study)

    def _reference_start(self, row: Any) -> ReleaseDistribution | None:
        density = density_for(self.fields, row.time, row.age)
        return area_distribution(self.regions[row.reference], density, self.fields.grid)

    def _follow(
        self, releases: pd.DataFrame, start: Callable[[Any], ReleaseDistribution | None], marked: bool
    ) -> Floats:
        """The fish alive at the start of each period, by their chance of capture in it. They share a time and age."""
        study, rows = self.plan.study, list(releases.itertuples())
        first: Any = rows[0]
        stream = _FIRST_STREAM + 2 * first.cohort + marked
        histogram = np.zeros((study.time.periods, CAPTURE_EDGES.size))
        if not (placed := _place(rows, start, study.seed, stream)):
            return histogram
        lon, lat, ids = map(np.concatenate, zip(*placed, strict=True))
        fish = self.release(first.cohort, lon, lat, ids, stream, time=first.time, age=first.age, marked=marked)
        for period in range(first.cohort, study.time.periods):
            alive, caught = fish.alive.copy(), fish.caught.copy()
            fish.advance(self.plan.edges[(period + 1) * study.time.parts])
            chance = (fish.caught - caught) / np.maximum(alive, 1e-300)
            histogram[period] = np.bincount(capture_bin(chance), alive, CAPTURE_EDGES.size)
        return histogram


def _place(
    rows: Sequence[Any], start: Callable[[Any], ReleaseDistribution | None], seed: int, stream: int
) -> list[tuple[NDArray, ...]]:
    placed: list[tuple[NDArray, ...]] = []
    for row in rows:
        if distribution := start(row):
            numbers = np.arange(row.particles)
            ids = (row.first_id + numbers).astype(np.uint32)
            placed.append((*distribution.place(numbers, row.particles, uniforms(seed, stream, ids, 0)), ids))
    return placed
