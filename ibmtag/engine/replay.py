"""Baranov's equation along paths that are already known, under several patterns of fishing at once.

Fishing does not move a fish, so its path serves every pattern. A particle's values under the `PATTERNS` lie side by
side, so that one vector instruction serves them all.
"""

from collections.abc import Sequence
from math import factorial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numpy import float32, uintp
from numpy.typing import NDArray

from ibmtag.engine.block import SIZE, Record
from ibmtag.engine.compiling import compiled, entry_point, intrinsic
from ibmtag.engine.elementary import ONE, ZERO, clamp, exposure
from ibmtag.engine.intrinsics import polynomial
from ibmtag.engine.trace import TraceArrays

PATTERNS = 8
LOSSES = ("died", "caught", "reported", "recaptured")  # `died` is of any cause

_VALUES, _ROW_BYTES = SIZE * PATTERNS, 4 * PATTERNS
_CERTAIN = float32(1e30)
_mean_survival = polynomial([(-1) ** n / factorial(n + 1) for n in range(10)])  # (1 - exp(-z)) / z, for z up to 1

# A step's hazards and exposure, and then the shares of the fish at the window's start that have met each fate since.
_SCRATCH = np.dtype([(name, float32, _VALUES) for name in ("fishing", "reporting", "total", "exposure", *LOSSES)])
_TERM = np.dtype([("frame", np.intp), ("fishing", float32, PATTERNS), ("reporting", float32, PATTERNS)])


class ReplayedFishing:
    """The fishing in some steps: in each, a sum of terms, which are frames times weights.

    `frames[n][t]` is shaped (cell, pattern) and ends with a row of zeros for everywhere else. `weights` (step, term,
    pattern) include the length of the step, and `reporting` is shaped (term, pattern).
    """

    def __init__(
        self, frames: Sequence[Sequence[NDArray[float32]]], weights: NDArray, reporting: NDArray, cells: int
    ) -> None:
        for frame in (frame for step in frames for frame in step):
            if frame.shape != (cells + 1, PATTERNS) or frame.dtype != float32 or not frame.flags.c_contiguous:
                raise ValueError(f"frames must be contiguous float32 arrays of shape {(cells + 1, PATTERNS)}")
        self._held, self.cells = frames, cells  # the kernel reads frames by address
        self.terms = np.empty(weights.shape[:2], _TERM)
        self.terms["frame"] = np.where(weights.any(axis=2), [[one.ctypes.data for one in step] for step in frames], 0)
        self.terms["fishing"], self.terms["reporting"] = weights, weights * reporting


class Replay:
    """`alive` is shaped (particle, pattern), and `totals` (row, loss, pattern) has the `LOSSES` so far.

    Both hold whole numbers, in which `unit` is one fish, so that sums are exact in any order.
    """

    def __init__(self, rows: NDArray[np.intp], unit: int) -> None:
        self.rows = np.require(rows, np.intp, ["C"])
        self.alive = np.full((len(rows), PATTERNS), float(unit))
        self.totals = np.zeros((rows.max() + 1, len(LOSSES), PATTERNS))
        self._scratch = np.zeros(1, _SCRATCH)

    def apply(
        self, fishing: ReplayedFishing, steps: NDArray[np.void], part: NDArray[np.intp], trace: TraceArrays
    ) -> None:
        """Take the steps of a trace whose hazards are all natural."""
        if len(fishing.terms) != len(steps) or fishing.cells != trace.onto.nx * trace.onto.ny:
            raise ValueError("the fishing is for other steps or cells than the trace")
        _replay(self._scratch, fishing.terms, steps, part, trace, self.rows, self.alive, self.totals)


@intrinsic
def _add_row(_: Any, out: Any, row: Any, weights: Any, factor: Any) -> Any:
    """out += row * weights * factor, for the `PATTERNS` numbers at each of three addresses."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.FloatType(), PATTERNS)
        places = [builder.inttoptr(address, vector.as_pointer()) for address in arguments[:3]]
        out, row, weights = (builder.load(place, align=4) for place in places)
        factors = ir.Constant(vector, None)
        for lane in range(PATTERNS):
            factors = builder.insert_element(factors, arguments[3], ir.IntType(32)(lane))
        builder.store(builder.fadd(out, builder.fmul(builder.fmul(row, weights), factors)), places[0], align=4)
        return context.get_dummy_value()

    return types.void(types.uintp, types.uintp, types.uintp, types.float32), generate


_ONES = np.ones(PATTERNS, float32)


@compiled
def _find_hazards(work: Record, terms: NDArray[np.void], cells: NDArray, traced: NDArray[float32]) -> None:
    """A particle that has left by an open edge has no exposure in the trace, and meets no hazard."""
    for k in range(_VALUES):
        work.fishing[k] = work.reporting[k] = work.total[k] = ZERO
    fishing, reporting, total = work.fishing.ctypes.data, work.reporting.ctypes.data, work.total.ctypes.data
    for index in range(len(terms)):
        term = terms[index]
        if term.frame:
            frame, caught, reported = uintp(term.frame), term.fishing.ctypes.data, term.reporting.ctypes.data
            for p in range(SIZE):
                row, present = frame + uintp(_ROW_BYTES * cells[p]), ONE if traced[0, p] > 0 else ZERO
                _add_row(fishing + uintp(_ROW_BYTES * p), row, caught, present)
                _add_row(reporting + uintp(_ROW_BYTES * p), row, reported, present)
    ones = _ONES.ctypes.data
    for channel in range(1, len(traced)):
        for p in range(SIZE):
            _add_row(total + uintp(_ROW_BYTES * p), ones, ones, traced[channel, p] if traced[0, p] > 0 else ZERO)


@compiled
def _take_step(work: Record, fouling: float32, tagged: float32) -> None:
    large = np.int32(0)
    for k in range(_VALUES):
        hazard = work.total[k] = work.total[k] + work.fishing[k]
        work.exposure[k] = _mean_survival(hazard)
        large = np.int32(large | (hazard > ONE))
    if large:
        for k in range(_VALUES):
            if work.total[k] > ONE:
                work.fishing[k] = clamp(work.fishing[k], ZERO, _CERTAIN)
                work.reporting[k] = clamp(work.reporting[k], ZERO, _CERTAIN)
                work.total[k] = clamp(work.total[k], ZERO, _CERTAIN)
                work.exposure[k] = exposure(np.float64(work.total[k]))
    for k in range(_VALUES):
        exposed = work.exposure[k] * clamp(ONE - work.died[k], ZERO, ONE)
        reported = exposed * work.reporting[k] * fouling
        work.died[k] += exposed * work.total[k]
        work.caught[k] += exposed * work.fishing[k]
        work.reported[k] += reported
        work.recaptured[k] += reported * tagged


@entry_point
def _replay(
    scratch: NDArray[np.void],
    terms: NDArray[np.void],
    steps: NDArray[np.void],
    part: NDArray[np.intp],
    trace: TraceArrays,
    rows: NDArray[np.intp],
    alive: NDArray[np.float64],
    totals: NDArray[np.float64],
) -> None:
    work = scratch[0]
    for place in range(len(trace.cells)):
        for k in range(_VALUES):
            work.died[k] = work.caught[k] = work.reported[k] = work.recaptured[k] = ZERO
        for n in range(len(steps)):
            _find_hazards(work, terms[n], trace.cells[place, n], trace.values[place, n])
            _take_step(work, float32(steps[n].fouling), float32(steps[n].tagged))
        for p in range(min(SIZE, len(part) - place * SIZE)):
            fish = uintp(part[place * SIZE + p])
            row = uintp(rows[fish])
            for pattern in range(PATTERNS):
                before, at = alive[fish, pattern], uintp(p * PATTERNS + pattern)
                died = np.rint(before * clamp(work.died[at], ZERO, ONE))
                alive[fish, pattern] = before - died
                totals[row, 0, pattern] += died
                totals[row, 1, pattern] += np.rint(before * work.caught[at])
                totals[row, 2, pattern] += np.rint(before * work.reported[at])
                totals[row, 3, pattern] += np.rint(before * work.recaptured[at])
