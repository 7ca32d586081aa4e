"""Particles released together, carried through time. Times are seconds since 1970."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import exprel

from ibmtag.common.dates import DAY, MONTH
from ibmtag.engine.accumulator import ZoneAccumulator
from ibmtag.engine.behaviour import Steering
from ibmtag.engine.history import NO_HISTORY, History
from ibmtag.engine.hook import CLOCK
from ibmtag.engine.particles import Particles
from ibmtag.engine.random_numbers import random_key
from ibmtag.engine.trace import Trace
from ibmtag.engine.window import Window
from ibmtag.simulation.running.frames import FrameCache

WINDOW_STEPS = 32  # after these, particles that have drifted apart are grouped anew
WINDOW_BYTES = 128_000_000


def count_steps(length: float, step: float) -> int:
    """The fewest equal steps no longer than `step`, forgiving the rounding of dates."""
    return max(1, math.ceil(length / step - 1e-6))


class ParticleSet(Particles):
    """Draws depend only on the seed, the stream, a particle's id and the number of the step.

    `reported` is the catch times each fleet's reporting and `fouling`, a function of seconds at liberty. `recaptured`
    also needs the tag to be still on; it is lost at the rate `shedding` per second. `age` is in months.
    The fields' per-fish behaviours act on the particles, but for those of marked fish if `marked` is false.
    """

    def __init__(
        self,
        frames: FrameCache,
        lon: ArrayLike,
        lat: ArrayLike,
        *,
        ids: ArrayLike,
        seed: int,
        stream: int = 0,
        release: float,
        step: float,
        age: float | None = None,
        marked: bool = True,
        shedding: float = 0.0,
        fouling: Callable[[NDArray[np.float64]], ArrayLike] | None = None,
    ) -> None:
        steering = Steering(frames.behaviours, seed, stream, marked)
        super().__init__(frames.domain, lon, lat, ids, random_key(seed, stream), steering)
        self._frames, self._release, self._step = frames, release, step
        self._shedding, self._fouling = shedding, fouling
        # Fields reckon a fish's age from the moment at which it had the study's age at release.
        self._aged_from = release if age is None else release - (age - frames.release_age) * MONTH
        self.marked, self._steps_taken = marked, 0
        self.time = release

    def advance(
        self,
        until: float,
        accumulator: ZoneAccumulator | None = None,
        pool: Executor | None = None,
        trace: Trace | None = None,
    ) -> None:
        """Take equal steps no longer than `step`, on the calling thread or on the threads of `pool`."""
        if until < self.time:
            raise ValueError("particles cannot go back in time")
        if until == self.time:
            return
        self._take_steps(until, count_steps(until - self.time, self._step), accumulator, pool, trace)

    def follow(self, times: NDArray[np.float64], values: NDArray[np.float64], pool: Executor | None = None) -> None:
        """Advance to each of `times` after the first, which is now, and fill in that column of a `History`'s values."""
        done = 0
        for length, equals in groupby(np.diff(times).round(3).tolist()):  # equal intervals can share windows
            intervals, steps = len(list(equals)), count_steps(length, self._step)
            observations = np.full(intervals * steps, -1, np.intp)
            observations[steps - 1 :: steps] = done + 1 + np.arange(intervals)
            done += intervals
            self._take_steps(times[done], len(observations), pool=pool, history=History(values, observations))

    def _take_steps(
        self,
        until: float,
        count: int,
        accumulator: ZoneAccumulator | None = None,
        pool: Executor | None = None,
        trace: Trace | None = None,
        history: History = NO_HISTORY,
    ) -> None:
        seconds, before = (until - self.time) / count, self._steps_taken
        instants = np.linspace(self.time, until, 2 * count + 1)
        for first in range(0, count, WINDOW_STEPS):
            for window in self._windows(instants[2 * first : 2 * (first + WINDOW_STEPS) + 1], seconds):
                observations = history.observations[self._steps_taken - before :][: len(window.steps)]
                self.run(window, accumulator, pool, trace, History(history.values, observations))
                self._steps_taken += len(window.steps)
        self.time = until

    def _windows(self, instants: NDArray[np.float64], seconds: float) -> Iterator[Window]:
        """The forcing of the next steps, in pieces that fit in memory."""
        frames, edges, count = self._frames, instants[::2], len(instants) // 2
        movement = frames.movement.blend(instants, self._aged_from)
        hazards = [(hazard.blend(edges, self._aged_from), hazard) for hazard in frames.hazards]
        read = (frames.local[name] for name in self._steering.fields)
        local = [(field.blend(edges[:-1], self._aged_from), field) for field in read]
        needed: list[tuple[Any, ...]] = [(movement,), *hazards, *local]
        if count > 1 and sum(frames.size(*each) for each in needed) > WINDOW_BYTES:
            middle = 2 * (count // 2)
            yield from self._windows(instants[: middle + 1], seconds)
            yield from self._windows(instants[middle:], seconds)
            return
        at_liberty = instants - self._release
        fouling = 1.0 if self._fouling is None else self._fouling(at_liberty[1::2])
        tagged = np.exp(-self._shedding * at_liberty[:-1:2]) * exprel(-self._shedding * seconds)
        numbers = range(self._steps_taken, self._steps_taken + count)
        window = Window(frames.domain, numbers, seconds, frames.mix(movement), fouling, tagged)
        for blend, hazard in hazards:
            window.add_hazard(hazard.lattice, frames.mix(blend, hazard), hazard.kind == "fishing", hazard.reporting)
        if self._steering.behaviours:
            window.add_surroundings(self._clock(edges[:-1], seconds), [frames.mix(*pair) for pair in local])
        yield window

    def _clock(self, times: NDArray[np.float64], seconds: float) -> NDArray[np.float64]:
        growth, age = self._frames.growth, self._frames.release_age + (times - self._aged_from) / MONTH
        length = growth.length(age) if growth else np.nan
        days = (times - self._release) / DAY
        clock: dict[str, Any] = {"dt": seconds, "days": days, "time": times, "age": age, "length_cm": length}
        return np.column_stack(np.broadcast_arrays(*(clock[name] for name in CLOCK)))
