"""What the simulation asks of fields. Times are float seconds since 1970-01-01; values are in SI units."""

from collections.abc import Hashable, Sequence
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ibmtag.common.grid import RegularGrid


class Blend(NamedTuple):
    """Item n is `weights[n, 0] * frame(keys[n][0]) + weights[n, 1] * frame(keys[n][1])`.

    Equal keys mean equal frames, so frames are cached by key and cohorts share those that do not depend on age.
    """

    keys: Sequence[tuple[Hashable, Hashable]]
    weights: NDArray[np.float64]


class MovementFrame(NamedTuple):
    """Float32 arrays on the movement grid, finite everywhere: land cells continue the sea beside them."""

    u: NDArray[np.float32]  # current plus taxis, m/s
    v: NDArray[np.float32]
    diffusivity_x: NDArray[np.float32]  # m2/s
    diffusivity_y: NDArray[np.float32]


class Movement(Protocol):
    def blend(self, times: NDArray[np.float64], release: float) -> Blend:
        """The movement at each instant for fish released at `release`. Each pair of weights sums to 1."""

    def frame(self, key: Hashable) -> MovementFrame: ...

    def current(self, key: Any, /) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """The part of a frame's velocity that `[fields.u]` and `[fields.v]` scale. It broadcasts to the grid."""

    def taxis(self, key: Any, /) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """The part that `[fields.taxis_u]` and `[fields.taxis_v]` scale."""


class Hazard(Protocol):
    """One cause of death, constant within each cell of its own lattice and zero outside it."""

    @property
    def name(self) -> str: ...

    @property
    def kind(self) -> Literal["fishing", "natural"]: ...

    @property
    def lattice(self) -> RegularGrid: ...

    @property
    def reporting(self) -> float:
        """The share of this fleet's tagged catch that is reported."""

    def blend(self, edges: NDArray[np.float64], release: float) -> Blend:
        """The mean rate, per second, over each step between `edges`. Weights carry selectivity and age effects."""

    def frame(self, key: Hashable) -> NDArray[np.float32]:
        """Finite, non-negative values of the lattice's shape."""
