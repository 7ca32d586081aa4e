"""`multistate` fitted to a design's expected recaptures."""

import numpy as np
from scipy.special import exprel

from ibmtag.common.errors import InputError
from ibmtag.estimators.in_study import Array, RegionalData
from ibmtag.estimators.spatial.multistate.data import MultistateRecaptures
from ibmtag.estimators.spatial.multistate.laplace import Laplace
from ibmtag.estimators.spatial.multistate.mode import find_modes
from ibmtag.estimators.spatial.multistate.posterior import Posterior
from ibmtag.estimators.spatial.multistate.quantities import MONTH_NAMES
from ibmtag.estimators.spatial.multistate.settings import MultistateSettings
from ibmtag.estimators.spatial.names import parameter, route
from ibmtag.estimators.spatial.projection import Projection, RegionalFit, markov_projection


def fit_multistate(model: MultistateSettings, observed: RegionalData) -> RegionalFit:
    time, regions = observed.time, observed.regions
    data = MultistateRecaptures(
        observed.released,
        observed.by_period,
        effort=observed.effort,
        efficiency=observed.reporting,
        regions=regions,
        start=f"{time.start.year:04}-{time.start.month:02}",
        months_per_period=int(time.period.months),
    )
    posterior = Posterior(data, model)
    if not posterior.observed.any():
        raise InputError("no tag is recaptured where the model allows it. Check that there is fishing at the sites.")
    mode = find_modes(posterior, model.starts, model.seed)[0]
    estimates = Laplace(posterior, mode, exact=False).estimates(covariance=True).reshaped(())

    # What the fit does not name is set by design: no F without effort, and no move where the prior has none.
    place = {name: index for index, name in enumerate(estimates.names)}
    months = [() if model.movement == "constant" else (MONTH_NAMES[month - 1],) for month in data.calendar_months]
    routes = [[route(origin, region) for region in regions] for origin in regions]
    moves = np.array([[[place.get(parameter("move", r, *m), -1) for r in row] for row in routes] for m in months])
    fished = np.array([[place.get(parameter("F", r, str(month)), -1) for r in regions] for month in data.months])
    prior = posterior.parameters.prior_movement

    def project(values: Array) -> Projection:
        fishing = np.where(fished >= 0, values[fished], 0)
        natural = np.full_like(fishing, values[place["M"]])
        survive = np.exp(-fishing - natural)[..., None] * np.where((prior > 0) & (prior < 1), values[moves], prior)
        caught = fishing * exprel(-fishing - natural)
        reported = caught * posterior.data.efficiency
        return markov_projection(fishing, natural, survive, np.array([caught, reported]), time.cohorts)

    return RegionalFit(estimates, project)
