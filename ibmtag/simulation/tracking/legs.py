"""Noticing that a call of `track` goes on from an earlier one with the same seed, and so repeats its random steps."""

from collections import deque

from ibmtag.common.errors import warn
from ibmtag.simulation.tracking.arguments import Floats

_COMPARED = 300  # fish
_ends: deque[tuple[int, set[complex]]] = deque(maxlen=32)


def remember_ends(seed: int, lon: Floats, lat: Floats) -> None:
    """`lon` and `lat` are tracks. Fish that went nowhere took no random steps."""
    starts, ends = _places(lon[:, 0], lat[:, 0]), _places(lon[:, -1], lat[:, -1])
    _ends.append((seed, ends - starts))


def warn_if_continued(seed: int, lon: Floats, lat: Floats) -> None:
    starts = _places(lon, lat)
    if any(used == seed and len(starts & ends) > 0.1 * len(starts) for used, ends in tuple(_ends)):
        warn(
            f"these fish start where an earlier call of track with seed={seed} left them. They will take the same "
            "random steps again, and so spread too far. Give each leg another seed, or track them in one call."
        )


def _places(lon: Floats, lat: Floats) -> set[complex]:
    return set(((lon[:_COMPARED] % 360).round(4) + 1j * lat[:_COMPARED].round(4)).tolist())
