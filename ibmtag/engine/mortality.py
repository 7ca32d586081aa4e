"""Baranov's equation for one step, with the hazards where each particle starts it."""

import numpy as np
from numpy import float32, float64, uint32, uintp
from numpy.typing import NDArray

from ibmtag.engine.block import SIZE, Block, Record
from ibmtag.engine.compiling import compiled, inlined
from ibmtag.engine.elementary import SMALL_HAZARD, ZERO, clamp, exposure, small_exposure
from ibmtag.engine.grid_mapping import GridMapping, find_cells
from ibmtag.engine.intrinsics import floats_at
from ibmtag.engine.trace import TraceArrays, trace_exposure, trace_hazard

_CERTAIN = float32(1e30)  # keeps sums of hazards finite


@compiled
def add_hazard(block: Block, layer: Record, mix: Record) -> None:
    first, second = floats_at(uintp(mix.first)), floats_at(uintp(mix.second))
    first_weight, second_weight = mix.first_weight, mix.second_weight
    fishing, reporting, natural = layer.fishing, layer.reporting, layer.natural
    for p in range(SIZE):
        cell = uint32(block.cell[p])
        block.first[p], block.second[p] = first[cell], second[cell]
    for p in range(SIZE):
        hazard = clamp(first_weight * block.first[p] + second_weight * block.second[p], ZERO, _CERTAIN)
        block.first[p] = hazard
        block.fishing[p] += fishing * hazard
        block.reporting[p] += reporting * hazard
        block.natural[p] += natural * hazard


@compiled
def expose(block: Block) -> None:
    """Set the share of the step that each particle spends alive, times its survival so far."""
    large = 0
    for p in range(SIZE):
        hazard = float64(block.fishing[p]) + block.natural[p]
        block.exposure[p] = block.alive[p] * small_exposure(hazard)
        large += hazard > SMALL_HAZARD
    if large:
        for p in range(SIZE):
            hazard = float64(block.fishing[p]) + block.natural[p]
            if hazard > SMALL_HAZARD:
                block.exposure[p] = block.alive[p] * exposure(hazard)


@compiled
def update_fates(block: Block, fouling: float, tagged: float) -> None:
    for p in range(SIZE):
        caught, dead = block.exposure[p] * block.fishing[p], block.exposure[p] * block.natural[p]
        reported = block.exposure[p] * block.reporting[p] * fouling
        block.alive[p] = clamp(block.alive[p] - caught - dead, 0.0, 1.0)
        block.caught[p] += caught
        block.dead[p] += dead
        block.reported[p] += reported
        block.recaptured[p] += reported * tagged


@inlined
def apply_mortality(
    block: Block,
    layers: NDArray[np.void],
    mixes: NDArray[np.void],
    step: Record,
    trace: TraceArrays,
    place: int,
    n: int,
) -> None:
    for p in range(SIZE):
        block.fishing[p] = block.reporting[p] = block.natural[p] = ZERO
    for index in range(len(layers)):
        at = layers[index]
        if at.new_lattice:
            find_cells(block, GridMapping(at.scale_x, at.shift_x, at.scale_y, at.shift_y, at.period, at.nx, at.ny))
        add_hazard(block, at, mixes[index])
        if trace.cells.size:
            trace_hazard(block, trace, place, n, index)
    expose(block)
    if trace.cells.size:
        trace_exposure(block, trace, place, n)
    update_fates(block, step.fouling, step.tagged)
