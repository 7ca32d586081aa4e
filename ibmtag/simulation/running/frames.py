"""Frames packed for the engine, kept so that chunks and cohorts read each one once."""

import math
from collections.abc import Hashable

import numpy as np
from numpy.typing import NDArray

from ibmtag.common.cache import ArrayCache
from ibmtag.engine.behaviour import Behaviour
from ibmtag.engine.domain import Domain
from ibmtag.engine.window import FrameMix, pack_hazard
from ibmtag.fields import Fields
from ibmtag.fields.behaviour.digest import digest
from ibmtag.fields.fish.per_fish import PerFish
from ibmtag.fields.forcing import Blend, Hazard
from ibmtag.fields.sampling import RATES, LocalField

BUDGET = 800_000_000  # bytes


class FrameCache:
    """Holds about `budget` bytes. Threads may share it."""

    def __init__(self, fields: Fields, budget: int = BUDGET) -> None:
        self.domain = Domain(fields.grid, fields.land, fields.edge == "open")
        self.movement, self.hazards = fields.movement, tuple(fields.hazards)
        self.release_age = fields.release_age
        self._frames = ArrayCache(budget)
        self.behaviours = [_for_engine(one) for one in fields.per_fish]
        self.local = {name: LocalField(fields._parts, name) for one in self.behaviours for name in one.fields}
        self.growth = fields._parts.growth if self.behaviours else None

    def size(self, blend: Blend, source: Hazard | LocalField | None = None) -> int:
        """The bytes that `mix` would need at once."""
        if source is None or isinstance(source, LocalField):
            values = self.domain.table_size * (1 if source else 3)
        else:
            values = math.prod(source.lattice.shape)
        return 4 * values * len({key for pair in blend.keys for key in pair})

    def mix(self, blend: Blend, source: Hazard | LocalField | None = None) -> FrameMix:
        """A blend of the movement, or of `source`, with its frames in memory. A frame of no weight is not read."""
        weights = np.asarray(blend.weights, float)
        places: dict[Hashable, int] = {}
        picks = []
        for (first, second), (first_weight, second_weight) in zip(blend.keys, weights.tolist(), strict=True):
            second = second if second_weight else first
            first = first if first_weight else second
            picks.append([places.setdefault(key, len(places)) for key in (first, second)])
        return FrameMix([self._frame(source, key) for key in places], np.array(picks), weights)

    def _frame(self, source: Hazard | LocalField | None, key: Hashable) -> NDArray[np.float32]:
        def pack() -> NDArray[np.float32]:
            if source is None:
                return self.domain.pack_movement(*self.movement.frame(key))
            values = source.frame(key)
            return self.domain.pack([values]) if isinstance(source, LocalField) else pack_hazard(values)

        return self._frames.get((id(source), key), pack)


def _for_engine(given: PerFish) -> Behaviour:
    fields = [name for name in given.fields if name not in RATES]  # every fish knows those
    return Behaviour(given.function, digest(given.function), given.state, fields, given.parameters, given.marked_only)
