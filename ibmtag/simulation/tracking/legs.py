"""Noticing that a call of `track` goes on from an earlier one with the same seed, and so repeats its random steps."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from ibmtag.common.errors import warn
from ibmtag.simulation.tracking.arguments import Floats

_COMPARED = 1_000  # fish
_ends: deque[tuple[int, NDArray[np.complex128]]] = deque(maxlen=32)


def remember_ends(seed: int, lon: Floats, lat: Floats) -> None:
    """`lon` and `lat` are tracks. Fish that went nowhere took no random steps."""
    starts, ends = _places(lon[:, 0], lat[:, 0]), _places(lon[:, -1], lat[:, -1])
    _ends.append((seed, ends[ends != starts]))


def warn_if_continued(seed: int, lon: Floats, lat: Floats) -> None:
    starts = _places(lon, lat)
    if any(used == seed and np.isin(starts, ends).mean() > 0.1 for used, ends in tuple(_ends)):
        warn(
            f"these fish start where an earlier call of track with seed={seed} left them. They will take the same "
            "random steps again, and so spread too far. Give each leg another seed, or track them in one call."
        )


def _places(lon: Floats, lat: Floats) -> NDArray[np.complex128]:
    return (lon[:_COMPARED] % 360).round(4) + 1j * lat[:_COMPARED].round(4)
