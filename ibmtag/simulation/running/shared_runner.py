"""Moves a chunk of particles once, and returns its sums under each of several patterns of fishing."""

from collections.abc import Hashable, Sequence
from fractions import Fraction
from functools import lru_cache, partial
from math import ceil, floor, gcd, lcm
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ibmtag.common.cache import ArrayCache
from ibmtag.common.dates import MONTH
from ibmtag.common.grid import RegularGrid
from ibmtag.engine.replay import LOSSES, PATTERNS, Replay, ReplayedFishing
from ibmtag.engine.trace import Trace, TraceArrays
from ibmtag.fields import Fields
from ibmtag.fields.other_fishing import OtherFishing, fishing_of
from ibmtag.simulation.planning.plan import Chunk, Plan
from ibmtag.simulation.running.chunk_runner import ChunkRunner
from ibmtag.simulation.running.frames import BUDGET
from ibmtag.simulation.running.particle_set import ParticleSet
from ibmtag.simulation.running.recorders import FateRecorder
from ibmtag.simulation.running.sums import ONE, Partial, merge
from ibmtag.simulation.tallies import FATES

MOST_CELLS = 1_000_000  # of the lattice on which paths are traced


def common_lattice(oceans: Sequence[Fields]) -> RegularGrid | None:
    """One whose every cell lies within one cell of each fleet's. None if that would take too many cells."""
    lattices, grid = {hazard.lattice for fields in oceans for hazard in fishing_of(fields)}, oceans[0].grid
    if len(lattices) == 1:
        (lattice,) = lattices
    else:
        across = _common_axis([(each.west, each.dlon) for each in lattices], grid.west, grid.east, 360)
        up = _common_axis([(each.south, each.dlat) for each in lattices], grid.south, grid.north, 180)
        lattice = RegularGrid(across[0], up[0], across[1], up[1], min(across[2], round(360 / across[1])), up[2])
    return lattice if lattice.nx * lattice.ny <= MOST_CELLS else None


def _common_axis(axes: list[tuple[float, float]], low: float, high: float, whole: int) -> tuple[float, float, int]:
    """The first edge, size and number of the cells from `low` to `high` that have the edges of all (edge, size)."""
    origin = min(axes)[0]
    lengths = [Fraction(x).limit_denominator(100_000) for edge, size in axes for x in (edge - origin, size, whole)]
    parts = lcm(*(length.denominator for length in lengths))
    size = gcd(*(int(length * parts) for length in lengths)) / parts
    first, last = floor((low - origin) / size), ceil((high - origin) / size)
    return origin + first * size, size, last - first


def own_sums(total: Partial, pattern: int) -> Partial:
    """One pattern's part of what `SharedRunner` returns."""
    prefix = f"{pattern}:"
    return {name.removeprefix(prefix): sums for name, sums in total.items() if name.startswith(prefix)}


class SharedRunner(ChunkRunner):
    """`oceans` differ only in their fishing, and there are at most `PATTERNS`. It records fates alone."""

    def __init__(self, plan: Plan, oceans: Sequence[Fields], lattice: RegularGrid) -> None:
        super().__init__(plan, OtherFishing(oceans[0], []))
        self._patterns, self._lattice = [fishing_of(fields) for fields in oceans], lattice
        self._stacks = ArrayCache(BUDGET // 2)
        self._fishing = lru_cache(maxsize=2 * plan.study.time.columns)(self._find_fishing)
        centres = np.meshgrid(lattice.lon, lattice.lat)
        self._cells = {
            own: own.sample(np.arange(own.nx * own.ny).reshape(own.shape), *centres, outside=-1).ravel()
            for own in {hazard.lattice for hazards in self._patterns for hazard in hazards}
        }

    def _follow(self, chunk: Chunk) -> Partial:
        fish, particle_set = self.launch(chunk)
        older = np.nan_to_num(self.plan.releases_in(chunk)[0].age - self.fields.release_age)
        aged_from = particle_set.time - float(older) * MONTH
        recorder = FateRecorder(self.plan, chunk, fish, particle_set)
        replay = Replay(recorder.rows, ONE)
        left = np.zeros((recorder.keys.size, PATTERNS))
        so_far = np.zeros((len(self._patterns), *recorder.so_far.shape), np.int64)
        for interval in self.plan.intervals(chunk.cohort, particle_set.time):
            self._advance(particle_set, interval.end, aged_from, replay)
            gone = np.flatnonzero(particle_set.left)
            np.add.at(left, replay.rows[gone], replay.alive[gone])
            replay.alive[gone] = 0
            if interval.ends_column:
                sums = dict(zip(LOSSES, replay.totals.swapaxes(0, 1), strict=True), left=left)
                sums["alive"] = recorder.particles[:, None] - sums["died"] - left
                so_far[..., interval.column] = np.array([sums[fate] for fate in FATES]).T[: len(so_far)]
        found: dict[str, Any] = {}
        for pattern, own in enumerate(so_far):
            recorder.so_far, recorder.partials = own, []
            found |= {f"{pattern}:{name}": sums for name, sums in merge(*recorder.finish()).items()}
        return found

    def _advance(self, particle_set: ParticleSet, until: float, release: float, replay: Replay) -> None:
        start, first_step = particle_set.time, None

        def read(steps: NDArray[np.void], part: NDArray[np.intp], traced: TraceArrays) -> None:
            nonlocal first_step
            number, seconds = int(steps["number"][0]), float(steps["seconds"][0])
            first_step = number if first_step is None else first_step
            fishing = self._fishing(start + (number - first_step) * seconds, seconds, len(steps), release)
            replay.apply(fishing, steps, part, traced)

        particle_set.advance(until, trace=Trace(self._lattice, read))

    def _find_fishing(self, start: float, seconds: float, steps: int, release: float) -> ReplayedFishing:
        """Fleets are matched by their place in each pattern's list. Each gives two terms, as its blend does."""
        edges, fleets = start + seconds * np.arange(steps + 1), max(map(len, self._patterns))
        keys = np.full((steps, fleets, 2, PATTERNS), None, object)
        weights, reporting = np.zeros(keys.shape), np.zeros(keys.shape[1:])
        for pattern, hazards in enumerate(self._patterns):
            for fleet, hazard in enumerate(hazards):
                blend = hazard.blend(edges, release)
                weights[:, fleet, :, pattern], reporting[fleet, :, pattern] = blend.weights * seconds, hazard.reporting
                for step, pair in enumerate(blend.keys):
                    keys[step, fleet, 0, pattern], keys[step, fleet, 1, pattern] = ((key,) for key in pair)
        frames = [
            [
                self._stacks.get((fleet, *row), partial(self._stack, fleet, row))
                for fleet, pair in enumerate(step)
                for row in pair
            ]
            for step in keys.tolist()
        ]
        cells = self._lattice.nx * self._lattice.ny
        return ReplayedFishing(frames, weights.reshape(steps, -1, PATTERNS), reporting.reshape(-1, PATTERNS), cells)

    def _stack(self, fleet: int, keys: Sequence[tuple[Hashable] | None]) -> NDArray[np.float32]:
        """The frames of all patterns side by side. A pattern without such a fleet has None."""
        stack = np.zeros((self._lattice.nx * self._lattice.ny + 1, PATTERNS), np.float32)
        for pattern, key in enumerate(keys):
            if key:
                hazard = self._patterns[pattern][fleet]
                stack[:-1, pattern] = np.append(hazard.frame(*key), 0)[self._cells[hazard.lattice]]
        return stack
