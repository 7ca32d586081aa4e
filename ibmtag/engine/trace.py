"""A record of what each step exposed each particle to, for sums that the kernel does not know of."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy import float32, int32
from numpy.typing import NDArray

from ibmtag.common.grid import RegularGrid
from ibmtag.engine.block import SIZE, Block
from ibmtag.engine.compiling import compiled
from ibmtag.engine.grid_mapping import GridMapping, find_cells


class TraceArrays(NamedTuple):
    """Particles lie in blocks along the first and last axes. Lanes beyond the last particle mean nothing."""

    onto: GridMapping
    cells: NDArray[int32]  # (block, step, lane): where the step starts; the number of cells if that is outside
    values: NDArray[
        float32
    ]  # (block, step, channel, lane): mean survival in the step, then each hazard times its length

    @classmethod
    def empty(cls, onto: GridMapping, particles: int, steps: int, hazards: int) -> "TraceArrays":
        blocks = -(-particles // SIZE)
        return cls(onto, np.empty((blocks, steps, SIZE), int32), np.empty((blocks, steps, 1 + hazards, SIZE), float32))


NO_TRACE = TraceArrays.empty(GridMapping(*[0.0] * 7), 0, 0, 0)


class Trace(NamedTuple):
    """`read` is given the window's steps, the indices of some particles in order, and their arrays."""

    cells: RegularGrid
    read: Callable[[NDArray[np.void], NDArray[np.intp], TraceArrays], None]


@compiled
def trace_hazard(block: Block, trace: TraceArrays, place: int, step: int, layer: int) -> None:
    for p in range(SIZE):
        trace.values[place, step, 1 + layer, p] = block.first[p]


@compiled
def trace_exposure(block: Block, trace: TraceArrays, place: int, step: int) -> None:
    find_cells(block, trace.onto)
    for p in range(SIZE):
        trace.cells[place, step, p], trace.values[place, step, 0, p] = block.cell[p], block.exposure[p]
