"""How long a simulation will take on this machine, and how much memory it will need."""

import time
from typing import NamedTuple

from ibmtag.common.parallel import usable_cores
from ibmtag.simulation.planning.plan import Chunk
from ibmtag.simulation.running.frames import BUDGET
from ibmtag.simulation.simulate import Simulation

TRIAL_PARTICLES = 20_000
TRIAL_STEPS = 30
BYTES_AT_REST = 500e6  # the libraries, and the figures while they are drawn
BYTES_PER_PARTICLE = 300
BYTES_PER_CELL_AND_FRAME = 40
TALLY_COPIES = 2  # as sums and as arrays


class Cost(NamedTuple):
    particle_steps: int
    threads: int
    seconds: float
    memory: float  # bytes


def estimate_cost(simulation: Simulation) -> Cost:
    """Time a few of the study's own particles, once their frames are read and the kernel is compiled."""
    plan = simulation.plan
    particles, step = plan.study.particles, plan.study.time.step.seconds
    first = int(plan.releases.cohort[0])
    steps = min(TRIAL_STEPS, plan.steps[first])
    trial = Chunk(first, "patch", 0, min(TRIAL_PARTICLES, particles.unmarked))
    timings = []
    for _ in range(3):
        _, particle_set = simulation.runner.launch(trial)
        started = time.perf_counter()
        particle_set.advance(min(plan.release(first) + steps * step, plan.edges[-1]))
        timings.append(time.perf_counter() - started)
    threads = usable_cores()
    seconds = plan.particle_steps * min(timings) / (trial.stop * steps * threads)
    frames = min(BYTES_PER_CELL_AND_FRAME * plan.grid.nx * plan.grid.ny * sum(plan.steps) / TRIAL_STEPS, BUDGET)
    chunks = threads * BYTES_PER_PARTICLE * max(chunk.stop - chunk.start for chunk in plan.chunks())
    return Cost(
        plan.particle_steps, threads, seconds, BYTES_AT_REST + frames + chunks + TALLY_COPIES * plan.tally_bytes
    )
