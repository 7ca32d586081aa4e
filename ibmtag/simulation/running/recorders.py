"""Each recorder looks at a chunk's particles after every interval and keeps one kind of sum."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import exprel

from ibmtag.engine.accumulator import ZoneAccumulator
from ibmtag.simulation.planning.plan import Chunk, Interval, Plan
from ibmtag.simulation.planning.zones import Zones
from ibmtag.simulation.running.particle_set import ParticleSet
from ibmtag.simulation.running.sums import ONE, Partial, Sums, count, nonzero
from ibmtag.simulation.tallies import FATES, capture_bin


class Fish(NamedTuple):
    """Where each particle of a chunk starts, and under what it is counted."""

    lon: NDArray[np.float64]
    lat: NDArray[np.float64]
    origin: NDArray[np.integer]
    batch: NDArray[np.integer]
    group: NDArray[np.integer]


class Recorder:
    def __init__(self, plan: Plan, chunk: Chunk, fish: Fish, particle_set: ParticleSet) -> None:
        self.plan, self.chunk, self.fish, self.particle_set = plan, chunk, fish, particle_set
        self.partials: list[Partial] = []

    def record(self, interval: Interval) -> None:
        raise NotImplementedError

    def finish(self) -> list[Partial]:
        return self.partials

    def keep(self, name: str, indices: tuple[NDArray[np.integer] | int, ...], values: NDArray[np.int64]) -> None:
        self.partials.append({name: nonzero(self.plan.keys(name, self.chunk.cohort, *indices), values)})

    def keep_weights(self, name: str, indices: tuple[NDArray[np.integer] | int, ...], weights: NDArray) -> None:
        """Add one weight per particle."""
        keys = self.plan.keys(name, self.chunk.cohort, *indices)
        if keys.size:
            first, size = keys.min(), int(np.ptp(keys)) + 1
            self.partials.append({name: nonzero(first + np.arange(size), count(keys - first, weights, size))})


class FateRecorder(Recorder):
    """Fates by origin and column."""

    def __init__(self, plan: Plan, chunk: Chunk, fish: Fish, particle_set: ParticleSet) -> None:
        super().__init__(plan, chunk, fish, particle_set)
        keys = plan.keys(chunk.origin, chunk.cohort, fish.origin, fish.batch)
        particles = np.bincount(keys - keys.min())
        self.keys = keys.min() + np.flatnonzero(particles)
        self.rows = (np.cumsum(particles > 0) - 1)[keys - keys.min()]
        self.particles = particles[particles > 0] * ONE
        self.so_far = np.zeros((self.keys.size, len(FATES), plan.study.time.columns), np.int64)

    def record(self, interval: Interval) -> None:
        if interval.ends_column:
            for number, fate in enumerate(FATES):
                self.so_far[:, number, interval.column] = count(
                    self.rows, getattr(self.particle_set, fate), self.keys.size
                )

    def finish(self) -> list[Partial]:
        self.so_far[:, 1:] = np.diff(self.so_far[:, 1:], prepend=0)  # all but `alive` are running totals
        self.keep_weights("reached_edge", (self.fish.group,), self.particle_set.reached_edge.astype(float))
        origin = self.chunk.origin
        fates = {
            f"{origin}_particles": Sums(self.keys, self.particles),
            f"{origin}_fates": Sums(self.keys, self.so_far),
        }
        return [*self.partials, fates]


class MixingRecorder(Recorder):
    """The spread of capture probability in each period, among the tagged fish alive at its start."""

    def __init__(self, plan: Plan, chunk: Chunk, fish: Fish, particle_set: ParticleSet) -> None:
        super().__init__(plan, chunk, fish, particle_set)
        self.tagged = np.flatnonzero(fish.group <= len(plan.sources))
        self.group = fish.group[self.tagged]
        self.alive, self.caught = np.ones(self.tagged.size), np.zeros(self.tagged.size)
        start, end = plan.release(chunk.cohort), plan.edges[(chunk.cohort + 1) * plan.study.time.parts]
        self.first_share = (end - particle_set.time) / (end - start)

    def record(self, interval: Interval) -> None:
        period, part = divmod(interval.column, self.plan.study.time.parts)
        if not interval.ends_column or part < self.plan.study.time.parts - 1:
            return
        alive, caught = self.particle_set.alive[self.tagged], self.particle_set.caught[self.tagged]
        probability = (caught - self.caught) / np.maximum(self.alive, 1e-300)
        if period == self.chunk.cohort and self.first_share < 1:  # the unmarked fish are there for all of it
            probability *= _over_whole_period(alive, self.first_share)
        self.keep_weights("capture_histogram", (self.group, period, capture_bin(probability)), self.alive)
        self.alive, self.caught = alive, caught


def _over_whole_period(alive: NDArray[np.float64], share: float) -> NDArray[np.float64]:
    """How many times more would be caught if the rates that leave `alive` after a share of a period held for all."""
    total = -np.log(np.maximum(alive, 1e-300))
    return exprel(-total / share) / (share * exprel(-total))


class PlaceRecorder(Recorder):
    """Where fish are recaptured, by cell, and what befalls them in each of the study's regions."""

    def __init__(self, plan: Plan, chunk: Chunk, fish: Fish, particle_set: ParticleSet, zones: Zones) -> None:
        super().__init__(plan, chunk, fish, particle_set)
        self.zones = zones
        self.stratum = self._find_strata()
        pairs, rows = np.unique(fish.group * plan.strata + self.stratum, return_inverse=True)
        self.row_group, self.row_stratum = np.divmod(pairs, plan.strata)
        self.accumulator = ZoneAccumulator(
            zones.lattice,
            zones.raster,
            zones.cell.size,
            rows.astype(np.int32),
            pairs.size,
            time_unit=plan.longest_column,
        )
        if plan.by_stratum:
            self.keep_weights("stratum_particles", (fish.group, self.stratum), np.ones(rows.size))

    def record(self, interval: Interval) -> None:
        totals = self.accumulator.totals
        if interval.month < self.plan.months:
            row, zone = np.nonzero(totals[: np.searchsorted(self.row_group, len(self.plan.sources) + 1), :, 0])
            self.keep(
                "recapture_map", (self.row_group[row], interval.month, self.zones.cell[zone]), totals[row, zone, 0]
            )
        if self.plan.by_stratum:
            self._record_strata(interval, totals)
        totals[...] = 0

    def _record_strata(self, interval: Interval, totals: NDArray[np.int64]) -> None:
        for stratum in range(self.plan.strata):
            within = totals[:, self.zones.stratum == stratum].sum(axis=1)
            self.keep("stratum_fates", (self.row_group, self.row_stratum, interval.column, stratum), within)
        if interval.ends_column:
            before, self.stratum = self.stratum, self._find_strata()
            self.keep_weights(
                "stratum_moved", (self.fish.group, interval.column, before, self.stratum), self.particle_set.alive
            )

    def _find_strata(self) -> NDArray[np.intp]:
        if not self.plan.by_stratum:
            return np.full(self.fish.group.size, self.plan.strata - 1)
        return self.zones.strata_of(self.particle_set)
