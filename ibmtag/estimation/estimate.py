"""From counted recaptures to all the tables of an estimate."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ibmtag.common.errors import InputError, warn
from ibmtag.estimation import tables
from ibmtag.estimation.cautions import cautions
from ibmtag.estimation.fitting import SimulatorFit, fit_simulator, tag_sample
from ibmtag.estimation.goodness import assess
from ibmtag.estimation.observed import Observed
from ibmtag.estimation.parameters import free_parameters
from ibmtag.estimation.region import rates_with_intervals, realise, region_sample, study_density
from ibmtag.estimation.sample import Floats, thinned
from ibmtag.estimation.settling import settled
from ibmtag.estimation.trials import Execution, TrialOcean, Trials, TrialValues, open_trials
from ibmtag.estimators.in_study import RateEstimates
from ibmtag.estimators.one_region.model import OneRegion
from ibmtag.fields import Fields
from ibmtag.simulation.checks.step_checks import warn_if_many_at_edge
from ibmtag.study import Study

SIMULATOR, BROWNIE = "simulator", "brownie1"
OTHER_DENSITY_SHARE = 0.5  # of the particles


class Estimate(NamedTuple):
    tables: dict[str, pd.DataFrame]
    fitted: TrialOcean  # at the fitted parameters, with catchability at its usual value


def estimate_from(observed: Observed, study: Study, fields: Fields, execution: Execution) -> Estimate:
    parameters = free_parameters(study, fields, observed.movement_only)
    by_model: dict[str, RateEstimates] = {}
    found = {}
    if not observed.movement_only:  # before the long work, so that a region without fish is refused at once
        start = TrialOcean(study, (), TrialValues())
        region_sample(start, observed.released, study_density(start, observed.released))
    sample = tag_sample(observed, study, fields)
    with open_trials(study, parameters, execution) as trials:
        fit = fit_simulator(trials, observed, sample)
        goodness = assess(trials, observed, fit.trial, sample)
        if not observed.movement_only:
            rates = by_model[SIMULATOR] = rates_with_intervals(trials, fit, observed.released)
            found["rates_by_density"] = tables.density_table(by_density(trials, fit.trial, observed.released, rates))
            try:
                by_model[BROWNIE] = tables.pooled_rates(OneRegion(model=BROWNIE), observed, study.time)
            except InputError as error:
                warn(f"{BROWNIE} cannot be fitted to these tags, so rates.csv lacks it: {error}")
    if fit.trial.effects:
        found["catchability_by_period"] = tables.effect_table(observed, fit)
    found = {
        "parameters": tables.parameter_table(parameters, fit),
        "rates": tables.rate_table(by_model, study.time.periods),
        "correlations": tables.correlation_table(parameters, fit),
        **found,
        "fit": tables.summary_table(observed, fit, goodness, sum(batch.particles.size for batch in sample)),
        "misfit": tables.misfit_table(goodness),
        **goodness.tables,
    }
    for caution in cautions(found, study):
        warn(caution)
    warn_if_many_at_edge(goodness.share_at_edge, fields.edge)
    return Estimate(found, TrialOcean(study, parameters, TrialValues(fit.trial.offsets)))


def region_rates(
    observed: Observed, study: Study, fields: Fields, execution: Execution
) -> tuple[RateEstimates, SimulatorFit]:
    """The fit and the region's rates alone, for trials on many sets of tags."""
    with open_trials(study, free_parameters(study, fields), execution) as trials:
        fit = fit_simulator(trials, observed, tag_sample(observed, study, fields))
        return rates_with_intervals(trials, fit, observed.released), fit


def by_density(trials: Trials, trial: TrialValues, released: Floats, rates: RateEstimates) -> dict[str, Floats]:
    ocean, own = trials.ocean(trial), np.array([rate.estimate for rate in rates.values()])
    sea, given = 1.0 * ~ocean.fields.land, study_density(ocean, released)
    others = {"movement": settled(trials, trial, ocean, released)}
    if any(np.ptp(density[sea > 0]) for density in given.values()):
        others["uniform"] = dict.fromkeys(given, sea)
    samples = {name: region_sample(ocean, released, each) for name, each in others.items() if each}
    runs = [(trial, thinned(sample, OTHER_DENSITY_SHARE)) for sample in samples.values()]
    found = {name: each.rates for name, each in zip(samples, realise(trials, "Other densities", runs), strict=True)}
    return {"study": own, "uniform": own, "movement": np.full_like(own, np.nan)} | found
