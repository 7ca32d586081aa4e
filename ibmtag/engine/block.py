"""The working memory of one block of particles. Each field is a row, with one number for each particle."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

SIZE = 64

Block = Any  # one record of BLOCK
Record = Any  # one row of a structured array

FATES = ("alive", "caught", "dead", "left", "reported", "recaptured")
# What a behaviour can set for one step, with the values that change nothing. All but the first two are 0 or more.
CONTROLS = {
    **dict.fromkeys(("swim_u", "swim_v", "added_diffusivity"), 0.0),
    **dict.fromkeys(("velocity_scale", "diffusivity_scale", "vulnerability", "mortality_scale"), 1.0),
}
SWIM_U, SWIM_V, ADDED_DIFFUSIVITY, VELOCITY_SCALE, DIFFUSIVITY_SCALE, VULNERABILITY, MORTALITY_SCALE = range(7)


def _fields(kind: type, *names: str) -> list[tuple[str, type, int]]:
    return [(name, kind, SIZE) for name in names]


BLOCK = np.dtype(
    [
        # What a particle carries. Its position is a cell and a fraction of it, as precise on any part of any grid.
        *_fields(np.int32, "column", "row", "reached_edge", "id"),
        *_fields(np.float32, "x", "y"),
        *_fields(np.float64, *FATES),
        # The point being sampled: its south-west node, its place between nodes, and the columns in a metre there.
        *_fields(np.int32, "node"),
        *_fields(np.float32, "east", "north", "columns_per_metre"),
        # This step's displacement in cells, and a distance in cells within which there is no coast.
        *_fields(np.float32, "normal_x", "normal_y", "dx", "dy"),
        *_fields(np.int32, "cell", "margin", "columns_left", "rows_left"),
        *_fields(np.float32, "to_x", "to_y"),
        # This step's hazards, times its length.
        *_fields(np.float32, "fishing", "reporting", "natural"),
        *_fields(np.float64, "exposure"),
        *_fields(np.int64, "add_recaptured", "add_caught", "add_dead", "add_time"),
        # Only for behaviours and histories.
        *_fields(np.float64, "lon", "lat"),
        *_fields(np.float32, "fishing_mortality", "natural_mortality"),
        ("controls", np.float32, (len(CONTROLS), SIZE)),
    ],
    align=True,
)


def new_block() -> NDArray[np.void]:
    """An array of one block that starts on a cache line, so that no vector straddles two."""
    memory = np.zeros(BLOCK.itemsize + 64, np.uint8)
    return np.ndarray(1, BLOCK, memory, -memory.ctypes.data % 64)
