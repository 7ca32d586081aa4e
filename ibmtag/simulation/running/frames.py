"""Frames packed for the engine, kept so that chunks and cohorts read each one once."""

import mmap
from collections.abc import Hashable

import numpy as np
from numpy.typing import NDArray

from ibmtag.common.cache import ArrayCache
from ibmtag.engine.domain import Domain
from ibmtag.engine.window import FrameMix, pack_hazard
from ibmtag.fields import Fields
from ibmtag.fields.forcing import Blend, Hazard

BUDGET = 600_000_000  # bytes
SMALLEST_MAPPED = 250_000  # bytes


class FrameCache:
    """Holds about `budget` bytes. Threads may share it."""

    def __init__(self, fields: Fields, budget: int = BUDGET) -> None:
        self.domain = Domain(fields.grid, fields.land, fields.edge == "open")
        self.movement, self.hazards = fields.movement, tuple(fields.hazards)
        self.release_age = fields.release_age
        self._frames = ArrayCache(budget)

    def size(self, blend: Blend, hazard: Hazard | None = None) -> int:
        """The bytes that `mix` would need at once."""
        values = np.prod(self.domain.frame_shape if hazard is None else hazard.lattice.shape)
        return 4 * int(values) * len({key for pair in blend.keys for key in pair})

    def mix(self, blend: Blend, hazard: Hazard | None = None) -> FrameMix:
        """A blend of the movement, or of one hazard, with its frames in memory. A frame of no weight is not read."""
        weights = np.asarray(blend.weights, float)
        places: dict[Hashable, int] = {}
        picks = []
        for (first, second), (first_weight, second_weight) in zip(blend.keys, weights.tolist(), strict=True):
            second = second if second_weight else first
            first = first if first_weight else second
            picks.append([places.setdefault(key, len(places)) for key in (first, second)])
        return FrameMix([self._frame(hazard, key) for key in places], np.array(picks), weights)

    def _frame(self, hazard: Hazard | None, key: Hashable) -> NDArray[np.float32]:
        def pack() -> NDArray[np.float32]:
            if hazard is None:
                return self.domain.pack_movement(*self.movement.frame(key))
            return pack_hazard(hazard.frame(key))

        return self._frames.get((id(hazard), key), lambda: _in_pages_of_its_own(pack()))


def _in_pages_of_its_own(frame: NDArray[np.float32]) -> NDArray[np.float32]:
    """The C allocator keeps freed frames in a pool for each thread, so that memory would grow far past the budget."""
    if frame.nbytes < SMALLEST_MAPPED:
        return frame
    mapped = np.ndarray(frame.shape, np.float32, mmap.mmap(-1, frame.nbytes, access=mmap.ACCESS_COPY))
    mapped[...] = frame
    return mapped
