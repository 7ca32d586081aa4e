"""The tables of an estimate. docs/estimate.md explains each column."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ibmtag.common.periods import TimeSettings
from ibmtag.estimation.fitting import SimulatorFit
from ibmtag.estimation.goodness import Goodness, misplaced
from ibmtag.estimation.observed import Observed
from ibmtag.estimation.parameters import FreeParameter
from ibmtag.estimation.region import Z95
from ibmtag.estimation.sample import Floats
from ibmtag.estimators.in_study import PARAMETERS, DesignData, RateEstimates
from ibmtag.estimators.models import Model
from ibmtag.tables.write import from_one, long_form

MOST_FROM_PRIOR = 0.1  # of an identified parameter's variance
BAD_FIT = 0.1  # of the recaptures are misplaced, beyond chance
VIEWS = {
    "period": "recaptures_by_period",
    "time at liberty": "recaptures_by_time_at_liberty",
    "distance moved": "recaptures_by_distance",
    "zone": "recaptures_by_zone",
}


def parameter_table(parameters: Sequence[FreeParameter], fit: SimulatorFit) -> pd.DataFrame:
    step, rows = fit.step, []
    for n, (parameter, offset) in enumerate(zip(parameters, fit.trial.offsets, strict=True)):
        variance = step.covariance[n, n]
        error = np.sqrt(variance)
        lower, upper = np.sort(parameter.value([offset - Z95 * error, offset + Z95 * error]))
        rows.append(
            {
                "parameter": parameter.name,
                "estimate": float(parameter.value(offset)),
                "se": parameter.slope(offset) * error,
                "lower": lower,
                "upper": upper,
                "units": parameter.units,
                "start": parameter.start,
                "identified": bool(step.from_prior[n] < MOST_FROM_PRIOR * variance),
                "variance_from_prior": step.from_prior[n] / variance,
                "variance_from_particles": step.from_particles[n] / variance,
            }
        )
    return pd.DataFrame(rows)


def correlation_table(parameters: Sequence[FreeParameter], fit: SimulatorFit) -> pd.DataFrame:
    names = [parameter.name for parameter in parameters]
    covariance = fit.step.covariance[: len(names), : len(names)]
    errors = np.sqrt(np.diag(covariance))
    return long_form({"parameter": names, "other": names}, correlation=covariance / np.outer(errors, errors))


def effect_table(observed: Observed, fit: SimulatorFit) -> pd.DataFrame:
    labels = {"fleet": list(observed.cells.fleets), "period": from_one(observed.cells.periods)}
    effects = np.reshape(fit.trial.effects, (len(observed.cells.fleets), -1))
    errors = Z95 * np.sqrt(np.diag(fit.step.covariance)[len(fit.trial.offsets) :]).reshape(effects.shape)
    factors = {"factor": np.exp(effects), "lower": np.exp(effects - errors), "upper": np.exp(effects + errors)}
    return long_form(labels, **factors, log_sd=fit.step.spreads[:, None])


def pooled_rates(model: Model, observed: Observed, time: TimeSettings, reporting: float = 1) -> RateEstimates:
    """A one-region model's fit to the dated recaptures."""
    dated, cohorts = observed.dated, int(observed.releases["cohort"].max()) + 1
    counts = np.zeros((cohorts, time.periods))
    np.add.at(counts, (observed.cohorts[dated["row"]], dated["period"]), dated["count"])
    whole_periods = time.model_copy(update={"parts": 1, "releases": cohorts})
    return model.estimate(DesignData(whole_periods, observed.released[:cohorts], counts, reporting))


def rate_table(by_model: Mapping[str, RateEstimates], periods: int) -> pd.DataFrame:
    pieces = [
        long_form(
            {"model": model, "parameter": name, "period": from_one(periods)},
            **dict(zip(("estimate", "se", "lower", "upper"), rate, strict=False)),
        )
        for model, rates in by_model.items()
        for name, rate in rates.items()
    ]
    columns = ["model", "parameter", "period", "estimate", "se", "lower", "upper"]
    return pd.concat(pieces, ignore_index=True) if pieces else pd.DataFrame(columns=columns)


def density_table(by_density: Mapping[str, Floats]) -> pd.DataFrame:
    """`difference` is the root mean square over periods of the change from the first density, over that of its rate."""
    rates = np.array(list(by_density.values()))
    scale = np.sqrt(np.nansum(rates[0] ** 2, axis=-1))
    difference = np.sqrt(np.nansum((rates - rates[0]) ** 2, axis=-1)) / np.where(scale > 0, scale, np.nan)
    difference[np.isnan(rates).all(axis=-1)] = np.nan
    labels = {"density": list(by_density), "parameter": list(PARAMETERS), "period": from_one(rates.shape[-1])}
    return long_form(labels, estimate=rates, difference=difference[..., None])


def misfit_table(goodness: Goodness) -> pd.DataFrame:
    rows = [(view, *misplaced(goodness.tables[name])) for view, name in VIEWS.items() if name in goodness.tables]
    table = pd.DataFrame(rows, columns=["by", "misplaced", "by_chance"]).dropna(ignore_index=True)
    return table.assign(bad=table["misplaced"] - table["by_chance"] > BAD_FIT)


def summary_table(observed: Observed, fit: SimulatorFit, goodness: Goodness, particles: int) -> pd.DataFrame:
    row = {
        "releases": len(observed.releases),
        "released": np.nan if observed.movement_only else observed.released.sum(),
        "recaptured": observed.recaptures["count"].sum(),
        "fitted": observed.fitted["count"].sum(),
        "unreached": goodness.unreached,
        "zone_size": observed.cells.zones.dlon,
        "particles": particles,
        "rounds": fit.rounds,
        "converged": fit.converged,
        "pearson_ratio": goodness.pearson_ratio,
        **fit.step.dispersion._asdict(),
    }
    return pd.DataFrame([row])
