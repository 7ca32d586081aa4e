"""`two-region` fitted to a design's expected recaptures, with its pulse of fishing in the middle of each period."""

import numpy as np

from ibmtag.common.dates import YEAR
from ibmtag.estimators.in_study import Array, RegionalData
from ibmtag.estimators.spatial.projection import Projection, RegionalFit, RegionalRates
from ibmtag.estimators.spatial.two_region import probabilities as cells
from ibmtag.estimators.spatial.two_region.data import TwoRegionRecaptures
from ibmtag.estimators.spatial.two_region.fitting import TwoRegionProblem
from ibmtag.estimators.spatial.two_region.settings import TwoRegionSettings

_ROOM_FOR_M = 5  # the model's own bound of 1 a year suits long-lived fish only


def fit_two_region(model: TwoRegionSettings, observed: RegionalData) -> RegionalFit:
    time = observed.time
    years = time.period.seconds / YEAR
    given = {
        "reporting": observed.reporting,
        "max_natural_mortality": max(model.max_natural_mortality, _ROOM_FOR_M * observed.fastest_natural / years),
    }
    model = model.model_copy(update={key: value for key, value in given.items() if key not in model.model_fields_set})
    data = TwoRegionRecaptures(
        released=observed.released,
        counts=observed.by_period,
        effort=observed.effort,
        period=years,
        delay=years / 2,
        regions=observed.regions,
        source="the expected recaptures",
    )
    layout = model.layout(observed.regions, held=False)

    def project(values: Array) -> Projection:
        slots = layout.values(values)
        tagged = (1 - slots[cells.HANDLING]) * (1 - slots[cells.SHEDDING])
        returns = cells.capture_probabilities(slots, observed.effort, time.cohorts, years, years / 2)
        caught, natural = returns.sum(axis=-1) / tagged, slots[cells.NATURAL] * years
        alive, now, half = np.zeros_like(caught), np.zeros((time.cohorts, 2)), np.exp(-natural / 2)
        for period in range(time.periods):
            now[period : period + 1] = 1
            now = (now * half - caught[..., period]) * half
            alive[..., period] = now
        first, second = cells.popup_probabilities(slots, years)
        move = np.tile([[1 - first, first], [second, 1 - second]], (time.periods, 1, 1))
        rates = RegionalRates(slots[cells.CATCHABILITY] * observed.effort, np.full((time.periods, 2), natural), move)
        return Projection(rates, alive, caught, cells.reported(slots, returns).sum(axis=-1))

    problem = TwoRegionProblem(data.replicates(None), model)
    return RegionalFit(problem.estimates(problem.solve()).reshaped(()), project)
