"""The forcing of a run of equal steps. The kernel reads frames by address, so they are checked and kept alive here."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import float32
from numpy.typing import ArrayLike, NDArray

from ibmtag.common.grid import RegularGrid
from ibmtag.engine.domain import Domain, new_frame
from ibmtag.engine.grid_mapping import GridMapping, map_onto

_MIX = np.dtype([("first", np.intp), ("second", np.intp), ("first_weight", float32), ("second_weight", float32)])
# Movement is given by three mixes: of the velocity, and of the diffusivity along each axis.
VELOCITY, DIFFUSIVITY_X, DIFFUSIVITY_Y = range(3)
_STEP = np.dtype([("seconds", float), ("fouling", float), ("tagged", float), ("number", np.int64)])
_LAYER = np.dtype(
    [(name, float) for name in GridMapping._fields]
    + [("fishing", np.int32), ("reporting", float32), ("new_lattice", np.int64)]
)


class FrameMix(NamedTuple):
    """Item n is the sum of `frames[picks[n, k]] * weights[n, k]` for k = 0, 1."""

    frames: Sequence[NDArray[float32]]
    picks: NDArray[np.intp]
    weights: NDArray[np.float64]


def pack_hazard(values: NDArray) -> NDArray[float32]:
    """The cells in a row, then a zero for everywhere outside them."""
    frame = new_frame(np.size(values) + 1)
    frame[:-1], frame[-1] = np.ravel(values), 0
    return frame


class Window:
    """`movement` is given at the start, middle and end of the steps: 2 n + 1 instants for n steps.

    In each step `fouling` scales reporting, and `tagged` is the share of fish that still carry their tag.
    """

    def __init__(
        self, domain: Domain, numbers: range, seconds: float, movement: FrameMix, fouling: ArrayLike, tagged: ArrayLike
    ) -> None:
        self.domain = domain
        self._seconds = seconds
        self._held: list[NDArray[float32]] = []
        self._lattice: RegularGrid | None = None
        self.steps = np.empty(len(numbers), _STEP)
        for name, values in zip(_STEP.names or (), (seconds, fouling, tagged, numbers), strict=True):
            self.steps[name] = values
        size = domain.table_size
        tables = [slice(2 * size), slice(2 * size, 3 * size), slice(-size, None)]
        if any(frame.size not in (3 * size, 4 * size) for frame in movement.frames):
            raise ValueError("the frames of the movement were packed for another grid")
        self.instants = np.column_stack(
            [
                self._addresses(
                    movement._replace(frames=[frame[part] for frame in movement.frames]),
                    2 * len(numbers) + 1,
                    count * size,
                    1,
                )
                for part, count in zip(tables, (2, 1, 1), strict=True)
            ]
        )
        self.layers = np.empty(0, _LAYER)
        self.mixes = np.empty((len(numbers), 0), _MIX)
        self.local = np.empty((len(numbers), 0), _MIX)
        self.clock = np.empty((0, 0))

    def add_hazard(self, lattice: RegularGrid, rates: FrameMix, fishing: bool, reporting: float) -> None:
        """`rates` is per second, with one item for each step."""
        shares = fishing, reporting
        layer = np.array([(*map_onto(self.domain.lattice, lattice), *shares, lattice != self._lattice)], _LAYER)
        mixes = self._addresses(rates, len(self.steps), lattice.nx * lattice.ny + 1, self._seconds)
        self.layers = np.concatenate([self.layers, layer])
        self.mixes = np.ascontiguousarray(np.column_stack([self.mixes, mixes]))
        self._lattice = lattice

    def add_surroundings(self, clock: ArrayLike, fields: Sequence[FrameMix]) -> None:
        """What behaviours read at the start of each step: a row of `hook.CLOCK`, and the fields of each in turn."""
        self.clock = np.require(clock, float, ["C", "W"])
        for field in fields:
            mixes = self._addresses(field, len(self.steps), self.domain.table_size, 1)
            self.local = np.ascontiguousarray(np.column_stack([self.local, mixes]))

    def _addresses(self, mix: FrameMix, count: int, size: int, scale: float) -> NDArray[np.void]:
        if any(
            frame.shape != (size,) or frame.dtype != float32 or not frame.flags.c_contiguous for frame in mix.frames
        ):
            raise ValueError(f"frames must be contiguous float32 arrays of {size} numbers")
        if not mix.picks.shape == mix.weights.shape == (count, 2):
            raise ValueError(f"expected {count} pairs of frames and of weights")
        self._held.extend(mix.frames)
        table = np.empty(count, _MIX)
        table["first"], table["second"] = np.array([frame.ctypes.data for frame in mix.frames])[mix.picks].T
        table["first_weight"], table["second_weight"] = mix.weights.T * scale
        return table
