"""How long a whole run will take on this machine, and how much memory it will need."""

import time
from typing import NamedTuple

import numpy as np

from ibmtag.analysis.cost import analysis_seconds
from ibmtag.analysis.designs import study_designs
from ibmtag.common.errors import withheld_warnings
from ibmtag.common.parallel import usable_cores
from ibmtag.simulation.planning.plan import Chunk, Plan
from ibmtag.simulation.running.frames import BUDGET
from ibmtag.simulation.simulate import Simulation

TRIAL_PARTICLES = 20_000
TRIAL_STEPS = 30
BYTES_AT_REST = 500e6  # the libraries, and the figures while they are drawn
BYTES_PER_PARTICLE = 300
BYTES_PER_CELL_AND_FRAME = 40
BYTES_PER_ROW = 1000  # of bias.csv, with those of precision.csv, while they are written
TALLY_COPIES = 2  # as sums and as arrays

# What cannot be tried without the results. These are rough seconds, from benchmarks/paper_scale.py.
SECONDS_TO_START = 2.5
SECONDS_PER_INTERVAL = 0.003  # of a set of particles, outside the kernel and on one thread at a time
SECONDS_PER_PARTICLE_INTERVAL = 1e-7
SECONDS_PER_BYTE = 4e-9  # of tallies
SECONDS_PER_ROW = 2e-5
SECONDS_TO_DRAW = 6.0


class Cost(NamedTuple):
    """Times are in seconds."""

    threads: int
    simulation: float
    analysis: float
    output: float
    memory: float  # bytes


def estimate_cost(simulation: Simulation) -> Cost:
    """The simulation and the fits of the one-region models are timed on a small sample of the study's own."""
    plan, threads = simulation.plan, usable_cores()
    study, settings = plan.study, plan.study.analysis
    with withheld_warnings():
        designs, analysis = len(study_designs(study, plan.sources)), analysis_seconds(plan)
    references = 2 + len(settings.recapture_areas.percent) * len(settings.recapture_areas.months)
    rows = designs * study.time.periods * (2 * len(settings.one_region_models) * references + study.time.cohorts / 8)
    output = SECONDS_PER_BYTE * plan.tally_bytes + SECONDS_PER_ROW * rows + SECONDS_TO_DRAW / min(threads, 6)
    return Cost(
        threads,
        SECONDS_TO_START + _simulation_seconds(simulation, threads),
        analysis,
        output,
        _memory(plan, threads) + BYTES_PER_ROW * rows,
    )


def _simulation_seconds(simulation: Simulation, threads: int) -> float:
    """The quickest of a few trials, since the first reads frames and loads the kernel."""
    plan = simulation.plan
    particles, step = plan.study.particles, plan.study.time.step.seconds
    first = int(plan.releases.cohort.iloc[0])
    steps = min(TRIAL_STEPS, plan.steps[first])
    trial = Chunk(first, "patch", 0, min(TRIAL_PARTICLES, particles.unmarked))
    timings = []
    for _ in range(3):
        _, particle_set = simulation.runner.launch(trial)
        started = time.perf_counter()
        particle_set.advance(min(plan.release(first) + steps * step, plan.edges[-1]))
        timings.append(time.perf_counter() - started)
    sizes = np.array([(chunk.stop - chunk.start, chunk.cohort) for chunk in plan.chunks()])
    intervals = plan.study.time.columns - sizes[:, 1] * plan.study.time.parts
    kernel = plan.particle_steps * min(timings) / (trial.stop * steps)
    recording = SECONDS_PER_PARTICLE_INTERVAL * (sizes[:, 0] @ intervals)
    marked = plan.releases[plan.releases.origin == "site"].drop_duplicates(["time", "age"])  # each moves as a set
    sets = max(intervals.sum(), (plan.study.time.columns - marked.cohort * plan.study.time.parts).sum())
    sets *= 1 if plan.events is None else 2  # a programme's releases are followed again for their mixing periods
    return float((kernel + recording) / min(threads, len(sizes)) + SECONDS_PER_INTERVAL * sets)


def _memory(plan: Plan, threads: int) -> float:
    frames = min(BYTES_PER_CELL_AND_FRAME * plan.grid.nx * plan.grid.ny * sum(plan.steps) / TRIAL_STEPS, BUDGET)
    chunks = threads * BYTES_PER_PARTICLE * max(chunk.stop - chunk.start for chunk in plan.chunks())
    return BYTES_AT_REST + frames + chunks + TALLY_COPIES * plan.tally_bytes
