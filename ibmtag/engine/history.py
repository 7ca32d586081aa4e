"""Positions, fates and state variables along the tracks, kept by the kernel as it goes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibmtag.engine.block import Block
from ibmtag.engine.compiling import compiled
from ibmtag.engine.domain import Geometry
from ibmtag.engine.grid_mapping import find_degrees

OBSERVED = ("lon", "lat", "alive", "recaptured", "caught", "dead", "left")
_FIRST_VARIABLE = len(OBSERVED)


class History(NamedTuple):
    """A particle that has left by an open edge has no position."""

    values: NDArray[np.float64]  # (particle's id, observation, OBSERVED and then the state variables and any others)
    observations: NDArray[np.intp]  # the one that is made at the end of each step, or -1


NO_HISTORY = History(np.empty((0, 0, 0)), np.empty(0, np.intp))


@compiled
def observe(
    block: Block, grid: Geometry, chosen: NDArray[np.intp], variables: NDArray, values: NDArray, column: int
) -> None:
    find_degrees(block, grid)
    for p in range(len(chosen)):
        fish, gone = np.uint32(block.id[p]), grid.open_edge and block.reached_edge[p] != 0
        lon, lat = (np.nan, np.nan) if gone else (block.lon[p], block.lat[p])
        seen = lon, lat, block.alive[p], block.recaptured[p], block.caught[p], block.dead[p], block.left[p]
        for index in range(_FIRST_VARIABLE):
            values[fish, column, index] = seen[index]
        for index in range(variables.shape[1]):
            values[fish, column, _FIRST_VARIABLE + index] = variables[chosen[p], index]
