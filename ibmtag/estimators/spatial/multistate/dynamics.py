"""Expected recaptures from rates. Written against the array API: NumPy (real or complex) and JAX both run it."""

from typing import Any, NamedTuple

import numpy as np

from ibmtag.estimators.spatial.multistate.data import Array, MultistateRecaptures


class MultistateRates(NamedTuple):
    """Rates per period. Any leading axes are a batch."""

    natural: Any  # (...)
    catchability: Any  # (..., period, region)
    movement: Any  # (..., period, from, to), at the end of the period


class Cohorts:
    """The tagged cohorts of a study, and the cells (cohort, period, region) in which they can be recaptured."""

    def __init__(self, data: MultistateRecaptures, possible_moves: Array) -> None:
        self.data = data
        periods, regions = data.released.shape
        tagged = data.released * data.tag_survival
        self._new = [np.diag(row)[:, row > 0] for row in tagged]
        release, origin = np.nonzero(tagged)
        period, cohort = np.nonzero(np.arange(periods)[:, None] >= release)

        reached = self._alive(possible_moves > 0)
        region, column = np.nonzero(reached & ((data.effort > 0) & (data.efficiency > 0))[period].T)
        self._place = region * len(period) + column
        self._fishery = period[column] * regions + region
        self.cells = (release[cohort[column]], origin[cohort[column]], period[column], region)

    def expected(self, rates: MultistateRates) -> Any:
        """Recaptures in each of `cells`, on the last axis."""
        xp = rates.catchability.__array_namespace__()
        fishing = rates.catchability * self.data.effort
        total = fishing + rates.natural[..., None, None]
        seen = fishing / total * -xp.expm1(-total) * self.data.efficiency
        alive = self._alive(xp.exp(-total)[..., None] * rates.movement)
        flat = (*seen.shape[:-2], -1)
        at_risk = xp.take(xp.reshape(alive, flat), self._place, axis=-1)
        return at_risk * xp.take(xp.reshape(seen, flat), self._fishery, axis=-1)

    def table(self, values: Array) -> Array:
        """Values of `cells` in the layout of the data's counts."""
        table = np.zeros(self.data.counts.shape)
        table[self.cells] = values
        return table

    def _alive(self, transitions: Any) -> Any:
        """Fish by (..., region, column): period after period, a column for each cohort then at liberty."""
        xp = transitions.__array_namespace__()
        batch = transitions.shape[:-3]
        alive = xp.zeros((*batch, transitions.shape[-1], 0), dtype=transitions.dtype)
        history = []
        for period, new in enumerate(self._new):
            if new.size:
                alive = xp.concat(
                    [alive, xp.broadcast_to(xp.asarray(new, dtype=alive.dtype), (*batch, *new.shape))], axis=-1
                )
            history.append(alive)
            alive = transitions[..., period, :, :].mT @ alive
        return xp.concat(history, axis=-1)
