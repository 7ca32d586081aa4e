"""Follows each release beside unmarked fish of the same age, let go in its reference region at the same moment.

These particles are in no design. Each release has as many, however few its tags, and only the distances are kept.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmtag.common import limits
from ibmtag.engine.random_numbers import uniforms
from ibmtag.fields import Fields
from ibmtag.simulation.planning.plan import Chunk, Plan
from ibmtag.simulation.planning.programme import density_for, release_distribution
from ibmtag.simulation.planning.seeding import area_distribution
from ibmtag.simulation.running.particle_set import ParticleSet
from ibmtag.simulation.running.sums import ONE, Partial, Sums
from ibmtag.simulation.tallies import CAPTURE_EDGES, capture_bin, capture_distance

FEWEST_ALIVE = 0.01  # of a release: to mix later than this is of no use, so it is followed no further
_FIRST_STREAM = 4 * limits.PERIODS  # past those of the tallies and of tag records

Floats = NDArray[np.float64]


class Starts(NamedTuple):
    lon: Floats
    lat: Floats
    ids: NDArray[np.uint32]
    sample: NDArray[np.intp]  # the histogram in which each is counted


class MixingFollower:
    """All releases of a cohort draw the same random numbers, so that none depends on what else is in the table."""

    def __init__(self, plan: Plan, fields: Fields, release: Callable[..., ParticleSet]) -> None:
        self.plan, self.study, self.fields, self.release = plan, plan.study, fields, release
        self.regions = {"": plan.study.region, **{region.name: region for region in plan.study.regions}}

    def run(self, chunk: Chunk) -> Partial:
        """Distances by set of releases and period, plus 1 so that an empty tally stands for no distance."""
        table = self.plan.mixing_releases
        histograms = np.zeros((2, chunk.stop - chunk.start, self.study.time.periods, CAPTURE_EDGES.size))
        for _, together in table[table["set"].between(chunk.start, chunk.stop - 1)].groupby(["time", "age"]):
            histograms[:, np.unique(together["set"]) - chunk.start] += self._compare(together)
        values = np.rint(np.nan_to_num(1 + capture_distance(*histograms)) * ONE).astype(np.int64)
        return {"mixing_distance": Sums(np.arange(chunk.start, chunk.stop), values)}

    def _compare(self, together: pd.DataFrame) -> Floats:
        """Histograms (marked or unmarked, set, period, bin) for releases that share their time and age."""
        sets = [list(rows.itertuples()) for _, rows in together.groupby("set")]
        keys = [tuple((row.reference, row.first_id, row.particles) for row in rows) for rows in sets]
        references = dict(zip(keys, sets, strict=True))  # sets that need the same unmarked fish share them
        marked = [self._starts(row, n, marked=True) for n, rows in enumerate(sets) for row in rows]
        unmarked = [
            self._starts(row, n, marked=False) for n, rows in enumerate(references.values(), len(sets)) for row in rows
        ]
        histograms = self._follow(sets[0][0], marked, [each for each in unmarked if each], len(sets) + len(references))
        own, theirs = histograms[: len(sets)], histograms[[len(sets) + list(references).index(key) for key in keys]]
        alive = own.sum(axis=-1, keepdims=True)
        return np.array([own, theirs]) * (alive >= FEWEST_ALIVE * alive.max(axis=1, keepdims=True))

    def _starts(self, row: Any, sample: int, marked: bool) -> Starts | None:
        """None for a reference region that has no fish at the time."""
        if marked:
            distribution = release_distribution(row, self.fields, self.study)
        else:
            density = density_for(self.fields, row.time, row.age)
            if not (found := area_distribution(self.regions[row.reference], density, self.fields.grid)):
                return None
            distribution = found
        numbers = np.arange(row.particles)
        ids = (row.first_id + numbers + (0 if marked else self.study.particles.per_release)).astype(np.uint32)
        draws = uniforms(self.study.seed, _FIRST_STREAM + row.cohort, ids, 0)
        return Starts(*distribution.place(numbers, row.particles, draws), ids, np.full(ids.size, sample))

    def _follow(self, first: Any, marked: Sequence[Any], unmarked: Sequence[Any], samples: int) -> Floats:
        """The fish alive at the start of each period, by (sample, period, chance of capture in it)."""
        # One set of particles is quicker than two, and only the user's own functions can tell them apart.
        kinds = [(marked, True), (unmarked, False)] if self.fields.per_fish else [([*marked, *unmarked], True)]
        stream, moment, launched = _FIRST_STREAM + first.cohort, {"time": first.time, "age": first.age}, []
        for starts, is_marked in kinds:
            if starts:
                lon, lat, ids, sample = map(np.concatenate, zip(*starts, strict=True))
                launched.append((self.release(first.cohort, lon, lat, ids, stream, marked=is_marked, **moment), sample))
        time, bins = self.study.time, CAPTURE_EDGES.size
        histograms, releases = np.zeros((samples, time.periods, bins)), slice(marked[-1].sample[0] + 1)
        for period in range(first.cohort, time.periods):
            for fish, sample in launched:
                alive, caught = fish.alive.copy(), fish.caught.copy()
                fish.advance(self.plan.edges[(period + 1) * time.parts])
                keys = sample * bins + capture_bin((fish.caught - caught) / np.maximum(alive, 1e-300))
                histograms[:, period] += np.bincount(keys, alive, samples * bins).reshape(samples, bins)
            at_release, now = histograms[releases, [first.cohort, period]].sum(axis=-1).T
            if (now < FEWEST_ALIVE * at_release).all():
                break
        return histograms
