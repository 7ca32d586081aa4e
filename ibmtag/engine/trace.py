"""A record of what each step exposed each particle to, for sums that the kernel does not know of."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy import float32, int32
from numpy.typing import NDArray

from ibmtag.common.grid import RegularGrid
from ibmtag.engine.block import SIZE, Block
from ibmtag.engine.compiling import compiled
from ibmtag.engine.domain import Geometry
from ibmtag.engine.grid_mapping import GridMapping, find_cells
from ibmtag.engine.lanes import read, to_single, write


class TraceArrays(NamedTuple):
    """Particles lie in blocks along the first and last axes. Lanes beyond the last particle mean nothing."""

    onto: GridMapping
    cells: NDArray[int32]  # (block, step, lane): where the step starts; the number of cells if that is outside
    # (block, step, channel, lane): mean survival in the step, then each hazard times its length
    values: NDArray[float32]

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
def trace_exposure(block: Block, grid: Geometry, trace: TraceArrays, place: int, step: int) -> None:
    find_cells(block, grid, trace.onto)
    write(trace.cells[place, step], read(block.cell))
    write(trace.values[place, step, 0], to_single(read(block.exposure)))
