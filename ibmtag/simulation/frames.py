"""Frames packed for the engine, kept so that chunks and cohorts read each one once."""

import mmap
import threading
from collections import OrderedDict
from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ibmtag.engine import Basin, Mix, pack_hazard
from ibmtag.forcing import Blend, Hazard

if TYPE_CHECKING:
    from ibmtag.fields import Fields

BUDGET = 600_000_000  # bytes
SMALLEST_MAPPED = 250_000  # bytes


class FrameCache:
    """Holds about `budget` bytes, dropping the frames that were used longest ago. Threads may share it."""

    def __init__(self, fields: "Fields", budget: int = BUDGET) -> None:
        self.basin = Basin(fields.grid, fields.land, fields.edge == "open")
        self.movement, self.hazards = fields.movement, tuple(fields.hazards)
        self.budget = budget
        self._frames: OrderedDict[Hashable, NDArray[np.float32]] = OrderedDict()
        self._bytes = 0
        self._listing, self._reading = threading.Lock(), threading.Lock()

    def size(self, blend: Blend, hazard: Hazard | None = None) -> int:
        """The bytes that `mix` would need at once."""
        values = np.prod(self.basin.frame_shape if hazard is None else hazard.lattice.shape)
        return 4 * int(values) * len({key for pair in blend.keys for key in pair})

    def mix(self, blend: Blend, hazard: Hazard | None = None) -> Mix:
        """A blend of the movement, or of one hazard, with its frames in memory. A frame of no weight is not read."""
        weights = np.asarray(blend.weights, float)
        places: dict[Hashable, int] = {}
        picks = []
        for (first, second), (first_weight, second_weight) in zip(blend.keys, weights.tolist(), strict=True):
            second = second if second_weight else first
            first = first if first_weight else second
            picks.append([places.setdefault(key, len(places)) for key in (first, second)])
        return Mix([self._frame(hazard, key) for key in places], np.array(picks), weights)

    def _frame(self, hazard: Hazard | None, key: Hashable) -> NDArray[np.float32]:
        name = id(hazard), key
        if (frame := self._kept(name)) is not None:
            return frame
        with self._reading:
            if (frame := self._kept(name)) is not None:  # another thread has just read it
                return frame
            if hazard is None:
                frame = self.basin.pack_movement(*self.movement.frame(key))
            else:
                frame = pack_hazard(hazard.frame(key))
            frame = _in_pages_of_its_own(frame)
            with self._listing:
                self._frames[name] = frame
                self._bytes += frame.nbytes
                while self._bytes > self.budget:
                    self._bytes -= self._frames.popitem(last=False)[1].nbytes
        return frame

    def _kept(self, name: Hashable) -> NDArray[np.float32] | None:
        with self._listing:
            if name in self._frames:
                self._frames.move_to_end(name)
            return self._frames.get(name)


def _in_pages_of_its_own(frame: NDArray[np.float32]) -> NDArray[np.float32]:
    """The C allocator keeps freed frames in a pool for each thread, so that memory would grow far past the budget."""
    if frame.nbytes < SMALLEST_MAPPED:
        return frame
    mapped = np.ndarray(frame.shape, np.float32, mmap.mmap(-1, frame.nbytes, access=mmap.ACCESS_COPY))
    mapped[...] = frame
    return mapped
