"""The loop over blocks and steps. A block runs through all the steps of a window while it is in the cache."""

import numpy as np
from numpy.typing import NDArray

from ibmtag.engine.accumulator import ZoneArrays, accumulate
from ibmtag.engine.block import SIZE
from ibmtag.engine.coast import move
from ibmtag.engine.compiling import entry_point
from ibmtag.engine.domain import Coast, Geometry
from ibmtag.engine.history import History, observe
from ibmtag.engine.hook import HookArrays, behave
from ibmtag.engine.mortality import find_hazards, scale_hazards, update_fates
from ibmtag.engine.movement import advect, aim_at_particles, diffuse
from ibmtag.engine.random_numbers import Key, draw_normals
from ibmtag.engine.state import fetch_early, load, store
from ibmtag.engine.trace import TraceArrays, trace_exposure


@entry_point
def run_window(
    scratch: NDArray[np.void],
    state: NDArray[np.void],
    order: NDArray[np.intp],
    key: Key,
    domain: tuple[Geometry, Coast],
    window: tuple[NDArray[np.void], ...],
    behaviour: HookArrays,
    records: tuple[ZoneArrays, TraceArrays, History],
) -> None:
    block = scratch[0]
    grid, coast = domain
    steps, instants, layers, mixes = window
    zones, trace, history = records
    steered, tracing = len(behaviour.hooks) > 0, trace.cells.size > 0
    share = SIZE // len(steps) + 1  # of the next block's particles, which lie all over memory, to ask for in each step
    for first in range(0, len(order), SIZE):
        chosen, place = order[first : first + SIZE], first // SIZE
        load(block, state, chosen)
        following = order[first + SIZE : first + 2 * SIZE]
        for n in range(len(steps)):
            fetch_early(state, following[n * share : (n + 1) * share])
            step, traced = steps[n], trace.values[place, n] if tracing else block.controls[:0]
            aim_at_particles(block, grid)
            find_hazards(block, grid, layers, mixes[n], traced)
            if steered:
                behave(block, grid, chosen, behaviour, step, n)
                scale_hazards(block, layers, traced)
            update_fates(block, step)
            if tracing:
                trace_exposure(block, grid, trace, place, n)
            if zones.totals.size:
                accumulate(block, grid, chosen, zones, step)
            draw_normals(block, key, np.uint32(step.number))
            diffuse(block, grid, instants[2 * n + 1], np.float32(step.seconds), steered)
            advect(block, grid, instants[2 * n : 2 * n + 3], np.float32(step.seconds), steered)
            move(block, grid, coast)
            if history.values.size and history.observations[n] >= 0:
                observe(block, grid, chosen, behaviour.variables, history.values, history.observations[n])
        store(block, state, chosen)
