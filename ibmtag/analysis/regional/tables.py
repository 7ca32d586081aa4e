"""The tables of a study with regions. docs/regions.md explains each column."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ibmtag.analysis.comparison import MARKED, REGION, StudyTallies
from ibmtag.analysis.designs import Design
from ibmtag.analysis.fits import PeriodEstimates
from ibmtag.analysis.populations import realised_unmarked, relative_error
from ibmtag.analysis.regional.strata import Strata
from ibmtag.analysis.rows import error_summary
from ibmtag.common.errors import InputError, warn
from ibmtag.estimators.in_study import PARAMETERS, DesignData, RateEstimate, RegionalData
from ibmtag.estimators.models import Model
from ibmtag.estimators.spatial.projection import rate_names
from ibmtag.tables.write import from_one, long_form

POPULATION = "population"
Rows = Iterator[tuple[str, pd.DataFrame]]


def regional_rows(experiment: StudyTallies, designs: Sequence[Design]) -> Rows:
    """Pieces of tables, each with its table's name. `designs` start with the ideal one."""
    study = experiment.study
    strata = Strata(study, experiment.tallies) if "stratum_particles" in experiment.tallies.data else None
    if strata:
        yield from _realised_rows(strata, designs[0])
    if study.analysis.spatial.designs == "together":
        designs = [designs[0], *[design for design in designs[1:] if design.sites == len(experiment.sources)][:1]]
    for design in designs:
        observed = _observe(experiment, strata, design) if strata else None
        if observed:
            yield "regional_recaptures", _recapture_rows(design, observed)
        counts = experiment.recaptures(design)[0]
        data = DesignData(study.time, design.released, counts, experiment.reporting, observed, design, experiment)
        for model in study.analysis.spatial_models:
            yield from _error_rows(experiment, strata, data, model)


def _observe(experiment: StudyTallies, strata: Strata, design: Design) -> RegionalData:
    """Effort is the population's realised F. Where no unmarked particle met fishing, the marked fish's stands in."""
    tags = strata.marked(design)
    population, marked = strata.rates(strata.population(design)), strata.rates(tags)
    return RegionalData(
        experiment.study.time,
        strata.names,
        strata.released(tags),
        strata.recaptures(tags),
        effort=np.where(population.fishing > 0, population.fishing, np.nan_to_num(marked.fishing)),
        reporting=experiment.reporting,
        fastest_natural=float(np.nan_to_num(population.natural).max()),
        fish=strata.released(strata.of_region(design)),
    )


def _error_rows(experiment: StudyTallies, strata: Strata | None, data: DesignData, model: Model) -> Rows:
    design, time, names = data.design, data.time, rate_names(strata.names) if strata else []
    realised = realised_unmarked(experiment.means[:, -1, 0], design.released, time.parts)
    try:
        model.require_suits(time, strata.names if strata else [])
        if not data.counts.any():
            raise InputError("no tag comes back. Check that there is fishing where the tags go.")
        rates = model.estimate(data)
    except InputError as error:  # the simulation is done, and the other models' results must not be lost
        warn(f"{model.label} cannot be fitted to design '{design.name}': {error}")
        rates = dict.fromkeys([*PARAMETERS, *names], RateEstimate(np.nan))
    else:
        yield from (("trials", rows) for rows in model.trials(data, rates, realised))
    note = {"note": model.caveat} if model.caveat else {}
    truths = [(REGION, list(PARAMETERS), realised)]
    if strata:
        fish = {POPULATION: strata.population(design), MARKED: strata.marked(design)}
        truths += [(reference, names, strata.rates(weights).stacked()) for reference, weights in fish.items()]
    for reference, parameters, truth in truths:
        fits = PeriodEstimates.of(rates, (time.periods,), parameters)
        if (offered := fits.offered).any():
            labels = {"design": design.name, "model": model.label, "reference": reference}
            labels["parameter"] = np.array(parameters)[offered].tolist()
            errors = relative_error(fits.estimate, truth)[offered]
            columns = {"estimate": fits.estimate[offered], "se": fits.se[offered], "realised": truth[offered]}
            yield (
                "bias",
                long_form({**labels, "period": from_one(time.periods)}, **columns, relative_error=errors).assign(
                    **note
                ),
            )
            yield "summary", long_form(labels, **error_summary(errors)).assign(**note)


def _realised_rows(strata: Strata, ideal: Design) -> Rows:
    for reference, fish in ((POPULATION, strata.population(ideal)), (REGION, strata.of_region(ideal))):
        rates = strata.rates(fish)
        labels = {"reference": reference, "period": from_one(len(rates.move))}
        columns = {"share": strata.shares(fish), "F": rates.fishing, "M": rates.natural}
        yield "regional_rates", long_form({**labels, "region": strata.names}, **columns)
        routes = {"from_region": strata.names, "to_region": strata.names}
        yield "regional_movement", long_form(labels | routes, share=rates.move)


def _recapture_rows(design: Design, observed: RegionalData) -> pd.DataFrame:
    labels = {
        "design": design.name,
        "cohort": from_one(observed.time.cohorts),
        "release_region": observed.regions,
        "period": from_one(observed.time.periods),
        "recapture_region": observed.regions,
    }
    table = long_form(labels, released=observed.released[..., None, None], recaptures=observed.by_period)
    return table[(table.period >= table.cohort) & (table.released > 0)]
