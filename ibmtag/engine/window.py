"""The forcing of a run of equal steps. The kernel reads frames by address, so they are checked and kept alive here."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import float32
from numpy.typing import ArrayLike, NDArray

from ibmtag.common.grid import RegularGrid
from ibmtag.engine.domain import Domain
from ibmtag.engine.grid_mapping import GridMapping, map_onto

_MIX = np.dtype([("first", np.intp), ("second", np.intp), ("first_weight", float32), ("second_weight", float32)])
_STEP = np.dtype([("seconds", float), ("fouling", float), ("tagged", float), ("number", np.int64)])
_LAYER = np.dtype(
    [(name, float) for name in GridMapping._fields]
    + [("fishing", float32), ("reporting", float32), ("natural", float32), ("new_lattice", np.int32)]
)


class FrameMix(NamedTuple):
    """Item n is the sum of `frames[picks[n, k]] * weights[n, k]` for k = 0, 1."""

    frames: Sequence[NDArray[float32]]
    picks: NDArray[np.intp]
    weights: NDArray[np.float64]


def pack_hazard(values: NDArray) -> NDArray[float32]:
    """The cells in a row, then a zero for everywhere outside them."""
    return np.append(np.asarray(values, float32), float32(0))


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
        self.instants = self._addresses(movement, 2 * len(numbers) + 1, domain.frame_shape, 1)
        self.layers = np.empty(0, _LAYER)
        self.mixes = np.empty((len(numbers), 0), _MIX)

    def add_hazard(self, lattice: RegularGrid, rates: FrameMix, fishing: bool, reporting: float) -> None:
        """`rates` is per second, with one item for each step."""
        shares = (1, reporting, 0) if fishing else (0, 0, 1)
        layer = np.array([(*map_onto(self.domain.lattice, lattice), *shares, lattice != self._lattice)], _LAYER)
        mixes = self._addresses(rates, len(self.steps), (lattice.nx * lattice.ny + 1,), self._seconds)
        self.layers = np.concatenate([self.layers, layer])
        self.mixes = np.ascontiguousarray(np.column_stack([self.mixes, mixes]))
        self._lattice = lattice

    def _addresses(self, mix: FrameMix, count: int, shape: tuple[int, ...], scale: float) -> NDArray[np.void]:
        if any(frame.shape != shape or frame.dtype != float32 or not frame.flags.c_contiguous for frame in mix.frames):
            raise ValueError(f"frames must be contiguous float32 arrays of shape {shape}")
        if not mix.picks.shape == mix.weights.shape == (count, 2):
            raise ValueError(f"expected {count} pairs of frames and of weights")
        self._held.extend(mix.frames)
        table = np.empty(count, _MIX)
        table["first"], table["second"] = np.array([frame.ctypes.data for frame in mix.frames])[mix.picks].T
        table["first_weight"], table["second_weight"] = mix.weights.T * scale
        return table
