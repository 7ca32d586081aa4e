"""Tracking back in time, as tracking forward on a clock whose sign is changed."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ibmtag.common.errors import InputError
from ibmtag.fields import Fields
from ibmtag.fields.forcing import Blend, Movement, MovementFrame
from ibmtag.simulation.running.frames import FrameCache


class ReversedMovement:
    """At time -t, the opposite of the velocity at time t. The diffusivity stays as it is."""

    def __init__(self, movement: Movement) -> None:
        self._forward = movement

    def blend(self, times: NDArray[np.float64], release: float) -> Blend:
        keys, weights = self._forward.blend(-times[::-1], -release)
        return Blend(keys[::-1], weights[::-1])

    def frame(self, key: Hashable) -> MovementFrame:
        frame = self._forward.frame(key)
        return frame._replace(u=-frame.u, v=-frame.v)


def reversed_frames(fields: Fields) -> FrameCache:
    """With no mortality: a fish that is here now has not died."""
    if fields.per_fish:
        raise InputError(
            f"backward: the behaviour {fields.per_fish[0].name} cannot be run back in time. Open the fields without it."
        )
    frames: Any = FrameCache(fields)
    frames.movement, frames.hazards = ReversedMovement(fields.movement), ()
    return frames
