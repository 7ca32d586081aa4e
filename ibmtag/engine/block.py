"""The working memory of one block of particles.

Each pass is a loop of fixed length over fields of one record. The compiler can then see that no two arrays overlap, and
turns the loop into vector instructions with no remainder.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

SIZE = 64

Block = Any  # one record of BLOCK
Record = Any  # one row of a structured array

FATES = ("alive", "caught", "dead", "left", "reported", "recaptured")


def _fields(kind: type, *names: str) -> list[tuple[str, type, int]]:
    return [(name, kind, SIZE) for name in names]


BLOCK = np.dtype(
    [
        # What a particle carries. Its position is a cell and a fraction of it, as precise on any part of any grid.
        *_fields(np.int32, "column", "row", "reached_edge"),
        *_fields(np.float32, "x", "y"),
        *_fields(np.uint32, "id"),
        *_fields(np.float64, *FATES),
        # The point being sampled: its south-west node, its place between nodes, and two channels at the four nodes.
        *_fields(np.int32, "node"),
        *_fields(np.float32, "east", "north", "secant"),
        ("corners", np.float32, (8, SIZE)),
        # This step's displacement, in cells.
        *_fields(np.float32, "normal_x", "normal_y", "dx", "dy"),
        *_fields(np.int32, "cell", "reach", "to_column", "to_row", "queue", "walkers"),
        *_fields(np.float32, "to_x", "to_y"),
        # This step's hazards, times its length.
        *_fields(np.float32, "first", "second", "fishing", "reporting", "natural"),
        *_fields(np.float64, "exposure"),
        *_fields(np.int64, "add_recaptured", "add_caught", "add_dead", "add_time"),
    ],
    align=True,
)


def new_block() -> NDArray[np.void]:
    """An array of one block that starts on a cache line, so that no vector straddles two."""
    memory = np.zeros(BLOCK.itemsize + 64, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + BLOCK.itemsize].view(BLOCK)
