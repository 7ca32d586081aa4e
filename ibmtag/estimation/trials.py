"""Simulations at trial values of the parameters: on threads or dask, and kept on disk so that a fit resumes."""

import copy
import threading
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from dask.tokenize import tokenize
from numpy.typing import NDArray

from ibmtag.common.errors import InputError, withheld_warnings
from ibmtag.common.parallel import Pool, progress_bar, task_pool
from ibmtag.estimation.parameters import FreeParameter, fishing, study_at
from ibmtag.estimation.sample import Batch, Floats
from ibmtag.fields import Fields, build_fields
from ibmtag.fields.forcing import Blend, Hazard
from ibmtag.simulation.running.checkpoints import Checkpoints
from ibmtag.simulation.running.frames import FrameCache
from ibmtag.simulation.running.particle_set import ParticleSet
from ibmtag.simulation.running.sums import Partial, merge
from ibmtag.study import Study

TRIALS_HELD = 3  # tasks come trial after trial, so threads are seldom further apart
FRAME_BYTES = 300_000_000  # for each of those


class Execution(NamedTuple):
    """Where and how simulations run. None of it changes a result."""

    client: Any = None
    threads: int | None = None
    progress: bool = False
    checkpoints: Path | None = None
    check_files: Callable[[], None] = lambda: None  # raises if a file of the fields has changed


class TrialValues(NamedTuple):
    """Offsets of the parameters, then any logarithms of catchability's departures, by fleet and period."""

    offsets: tuple[float, ...] = ()
    effects: tuple[float, ...] = ()

    def moved(self, number: int, by: float) -> "TrialValues":
        return self._replace(offsets=tuple(value + by * (n == number) for n, value in enumerate(self.offsets)))


class _ByPeriod:
    """A hazard times a factor for each period."""

    def __init__(self, hazard: Hazard, edges: Floats, factors: Floats) -> None:
        self.name, self.kind, self.lattice, self.reporting = hazard.name, hazard.kind, hazard.lattice, hazard.reporting
        self._hazard, self._edges, self._factors = hazard, edges, factors

    def blend(self, edges: Floats, release: float) -> Blend:
        keys, weights = self._hazard.blend(edges, release)
        periods = np.searchsorted(self._edges[1:-1], (edges[:-1] + edges[1:]) / 2)
        return Blend(keys, weights * self._factors[periods, None])

    def frame(self, key: Hashable) -> NDArray[np.float32]:
        return self._hazard.frame(key)


class TrialOcean:
    """The study and its fields at one trial."""

    def __init__(self, study: Study, parameters: Sequence[FreeParameter], trial: TrialValues) -> None:
        try:
            with withheld_warnings():  # the study's own were given when it was first opened
                self.study = study_at(study, parameters, trial.offsets)
                self.fields: Fields = copy.copy(build_fields(self.study, study.source))
        except InputError as error:
            tried = ", ".join(f"{each.name} = {each.value(x):.3g}" for each, x in zip(parameters, trial.offsets))  # noqa: B905
            raise InputError(f"{error} (while fitting, at {tried}. Start nearer, or free less.)") from None
        self.edges = study.time.edges[:: study.time.parts]
        if trial.effects:
            factors = iter(np.exp(trial.effects).reshape(len(fishing(self.fields)), -1))
            self.fields.hazards = tuple(
                _ByPeriod(hazard, self.edges, next(factors)) if hazard.kind == "fishing" else hazard
                for hazard in self.fields.hazards
            )
        self.frames = FrameCache(self.fields, FRAME_BYTES)

    def follow(self, batch: Batch, marked: bool) -> Iterator[tuple[int, ParticleSet, NDArray[np.intp], Floats]]:
        """For each period: the particles at its start, their places in the batch and their weights.

        The caller advances them to the period's end.
        """
        chosen = np.flatnonzero(batch.weights(batch.cohort))
        if not chosen.size:
            return
        start, tags = batch.particles[chosen], self.study.tags
        particles = ParticleSet(
            self.frames,
            start["lon"],
            start["lat"],
            ids=start["id"],
            seed=self.study.seed,
            stream=batch.stream,
            release=batch.time,
            step=self.study.time.step.seconds,
            age=batch.age,
            marked=marked,
            shedding=tags.shedding_per_second,
            fouling=tags.visibility if tags.fouling else None,
        )
        for period in range(batch.cohort, len(self.edges) - 1):
            weights = batch.weights(period)[chosen]
            if not (stay := weights > 0).any():
                return
            if not stay.all():
                particles.keep(stay)
                chosen, weights = chosen[stay], weights[stay]
            yield period, particles, chosen, weights


class Job(NamedTuple):
    """One simulation: the sum of `tally(ocean, part)` over its parts."""

    trial: TrialValues
    tally: Callable[[TrialOcean, Any], Partial]
    parts: Sequence[Any]

    @property
    def name(self) -> str:
        """Of its checkpoint."""
        return tokenize(*self)


class _Task(NamedTuple):
    job: int
    number: int
    trial: TrialValues
    tally: Callable[[TrialOcean, Any], Partial]
    part: Any


class _TrialRunner:
    def __init__(self, study: Study, parameters: Sequence[FreeParameter]) -> None:
        self._ocean, self._lock = lru_cache(TRIALS_HELD)(partial(TrialOcean, study, parameters)), threading.Lock()

    def run(self, task: _Task) -> Partial:
        with self._lock:
            ocean = self._ocean(task.trial)
        return task.tally(ocean, task.part)


@dataclass(frozen=True)
class Trials:
    study: Study
    parameters: Sequence[FreeParameter]
    pool: Pool
    execution: Execution

    def run(self, title: str, jobs: Sequence[Job]) -> list[Partial]:
        """Parts are added in their own order, so the sums do not depend on where or when each ran."""
        store = Checkpoints(self.execution.checkpoints) if self.execution.checkpoints else None
        totals = [store.load(job) if store else None for job in jobs]
        waiting: dict[int, dict[int, Partial]] = {n: {} for n, total in enumerate(totals) if total is None}
        tasks = [_Task(n, k, *jobs[n][:2], part) for n in waiting for k, part in enumerate(jobs[n].parts)]
        with progress_bar(title if tasks else f"{title} (kept)", len(tasks) or 1, self.execution.progress) as advance:
            advance(not tasks)
            for task, found in self.pool(tasks):
                parts = waiting[task.job]
                parts[task.number] = found
                if len(parts) == len(jobs[task.job].parts):
                    totals[task.job] = total = merge(*(parts.pop(k) for k in range(len(parts))))
                    self.execution.check_files()
                    if store:
                        store.save(jobs[task.job], total)
                advance(1)
        return [total or {} for total in totals]

    def ocean(self, trial: TrialValues) -> TrialOcean:
        return TrialOcean(self.study, self.parameters, trial)


@contextmanager
def open_trials(study: Study, parameters: Sequence[FreeParameter], execution: Execution) -> Iterator[Trials]:
    with task_pool(partial(_TrialRunner, study, parameters), execution.client, execution.threads) as pool:
        yield Trials(study, parameters, pool, execution)
