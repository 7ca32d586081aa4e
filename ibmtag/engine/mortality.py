"""Baranov's equation for one step, with the hazards where each particle starts it."""

import numpy as np
from numpy import float32, float64, uintp
from numpy.typing import NDArray

from ibmtag.engine.block import MORTALITY_SCALE, SIZE, VULNERABILITY, Block, Record
from ibmtag.engine.compiling import compiled, inlined
from ibmtag.engine.domain import Geometry
from ibmtag.engine.elementary import SMALL_HAZARD, clamp, exposure, small_exposure
from ibmtag.engine.grid_mapping import GridMapping, find_cells
from ibmtag.engine.intrinsics import gather_floats
from ibmtag.engine.lanes import any_of, larger, read, smaller, to_double, write

_CERTAIN = 1e30  # keeps sums of hazards finite


@compiled
def find_hazards(
    block: Block, grid: Geometry, layers: NDArray[np.void], mixes: NDArray[np.void], traced: NDArray[float32]
) -> None:
    """Sum the hazards of the step. If `traced` has rows, each hazard is also written to one after the first."""
    write(block.fishing, 0)
    write(block.reporting, 0)
    write(block.natural, 0)
    for index in range(len(layers)):
        at, mix = layers[index], mixes[index]
        if at.new_lattice:
            onto = GridMapping(at.scale_x, at.shift_x, at.scale_y, at.shift_y, at.period, at.nx, at.ny)
            find_cells(block, grid, onto)
        hazard = mix.first_weight * gather_floats(uintp(mix.first), block.cell)
        if mix.second_weight:
            hazard += mix.second_weight * gather_floats(uintp(mix.second), block.cell)
        hazard = clamp(hazard, 0.0, _CERTAIN)
        if at.fishing:
            write(block.fishing, read(block.fishing) + hazard)
            write(block.reporting, read(block.reporting) + at.reporting * hazard)
        else:
            write(block.natural, read(block.natural) + hazard)
        if len(traced):
            write(traced[1 + index], hazard)


@inlined
def _scale(block: Block, row: NDArray[float32], control: int) -> None:
    write(row, smaller(read(row) * read(block.controls[control]), _CERTAIN))


@compiled
def scale_hazards(block: Block, layers: NDArray[np.void], traced: NDArray[float32]) -> None:
    """As the behaviours have chosen."""
    _scale(block, block.fishing, VULNERABILITY)
    _scale(block, block.reporting, VULNERABILITY)
    _scale(block, block.natural, MORTALITY_SCALE)
    for row in range(1, len(traced)):
        _scale(block, traced[row], VULNERABILITY if layers[row - 1].fishing else MORTALITY_SCALE)


@compiled
def update_fates(block: Block, step: Record) -> None:
    """The exposure is the share of the step that a particle spends alive, times its survival so far."""
    hazard = read(block.fishing) + read(block.natural)
    write(block.exposure, read(block.alive) * to_double(small_exposure(hazard)))
    if any_of(hazard > SMALL_HAZARD):
        for p in range(SIZE):
            if block.fishing[p] + block.natural[p] > SMALL_HAZARD:
                block.exposure[p] = block.alive[p] * exposure(float64(block.fishing[p]) + block.natural[p])
    caught = read(block.exposure) * to_double(read(block.fishing))
    write(block.caught, read(block.caught) + caught)
    dead = read(block.exposure) * to_double(read(block.natural))
    write(block.dead, read(block.dead) + dead)
    write(block.alive, larger(read(block.alive) - caught - dead, 0))
    reported = read(block.exposure) * to_double(read(block.reporting)) * step.fouling
    write(block.reported, read(block.reported) + reported)
    write(block.recaptured, read(block.recaptured) + reported * step.tagged)
