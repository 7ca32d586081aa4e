"""The loop over blocks and steps. A block runs through all the steps of a window while it is in the cache."""

import numpy as np
from numpy.typing import NDArray

from ibmtag.engine.accumulator import ZoneArrays, accumulate
from ibmtag.engine.block import SIZE
from ibmtag.engine.coast import move
from ibmtag.engine.compiling import entry_point
from ibmtag.engine.domain import Coast, Geometry
from ibmtag.engine.mortality import apply_mortality
from ibmtag.engine.movement import displace
from ibmtag.engine.random_numbers import Key, draw_normals
from ibmtag.engine.state import load, store
from ibmtag.engine.trace import TraceArrays


@entry_point
def run_window(
    scratch: NDArray[np.void],
    state: NDArray[np.void],
    order: NDArray[np.intp],
    key: Key,
    domain: tuple[Geometry, Coast],
    window: tuple[NDArray[np.void], ...],
    arrays: ZoneArrays,
    trace: TraceArrays,
) -> None:
    block = scratch[0]
    grid, coast = domain
    steps, instants, layers, mixes = window
    for first in range(0, len(order), SIZE):
        chosen = order[first : first + SIZE]
        load(block, state, chosen)
        for n in range(len(steps)):
            step = steps[n]
            apply_mortality(block, layers, mixes[n], step, trace, first // SIZE, n)
            if arrays.totals.size:
                accumulate(block, chosen, arrays, step)
            draw_normals(block, key, np.uint32(step.number))
            displace(block, grid, instants[2 * n], instants[2 * n + 1], instants[2 * n + 2], np.float32(step.seconds))
            move(block, grid, coast)
        store(block, state, chosen)
