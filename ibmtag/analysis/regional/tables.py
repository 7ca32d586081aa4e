"""The tables of a study with regions. docs/regions.md explains each column."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ibmtag.analysis.comparison import MARKED, REGION, StudyTallies
from ibmtag.analysis.designs import Design
from ibmtag.analysis.long_form import from_one, long_form
from ibmtag.analysis.realised import PARAMETERS, realised_unmarked, relative_error
from ibmtag.analysis.regional.continuous import fit_continuous
from ibmtag.analysis.regional.multistate import fit_multistate
from ibmtag.analysis.regional.projection import Observed, RegionalFit
from ibmtag.analysis.regional.strata import Array, Strata, rate_names
from ibmtag.analysis.regional.two_region import fit_two_region
from ibmtag.common import scores
from ibmtag.common.errors import InputError, warn
from ibmtag.estimators.models import Model
from ibmtag.study.spatial import require_suits

POPULATION = "population"
_FITTERS: dict[str, Callable[[Any, Observed], RegionalFit]] = {
    "continuous": fit_continuous,
    "multistate": fit_multistate,
    "two-region": fit_two_region,
}

Rows = Iterator[tuple[str, pd.DataFrame]]


def regional_rows(experiment: StudyTallies, designs: Sequence[Design]) -> Rows:
    """Pieces of tables, each with its table's name. `designs` start with the ideal one."""
    study = experiment.study
    strata = Strata(study, experiment.tallies)
    yield from _realised_rows(strata, designs[0])
    if study.analysis.spatial.designs == "together":
        designs = [designs[0], *[design for design in designs[1:] if design.sites == len(study.sites)][:1]]
    for design in designs:
        observed = _observe(experiment, strata, design)
        yield "regional_recaptures", _recapture_rows(design, observed)
        for model in study.analysis.spatial_models:
            yield from _error_rows(experiment, strata, design, model, observed)


def _observe(experiment: StudyTallies, strata: Strata, design: Design) -> Observed:
    """Effort is the population's realised F. Where no unmarked particle met fishing, the marked fish's stands in."""
    tags = strata.marked(design)
    population, marked = strata.rates(strata.population(design)), strata.rates(tags)
    return Observed(
        experiment.study.time,
        strata.names,
        strata.released(tags),
        strata.recaptures(tags),
        effort=np.where(population.fishing > 0, population.fishing, np.nan_to_num(marked.fishing)),
        reporting=experiment.reporting,
        fastest_natural=float(np.nan_to_num(population.natural).max()),
    )


def _error_rows(experiment: StudyTallies, strata: Strata, design: Design, model: Model, observed: Observed) -> Rows:
    fish, names = strata.released(strata.of_region(design)), rate_names(strata.names)
    try:
        require_suits(model, strata.names, observed.time)
        if not observed.counts.any():
            raise InputError("no tag comes back. Check that there is fishing where the tags go.")
        fitted = _FITTERS[model.model](model, observed)
        if not fitted.estimates.converged:
            raise InputError("the fit did not converge. Share more of its rates, or use fewer regions.")
        estimate, se = fitted.derive(lambda fates: np.vstack([fates.implied(fish), fates.rates.stacked()]))
    except InputError as error:  # the simulation is done, and the other models' results must not be lost
        warn(f"{model.label} cannot be fitted to design '{design.name}': {error}")
        estimate = se = np.full((len(PARAMETERS) + len(names), observed.time.periods), np.nan)
    overall, by_region = slice(len(PARAMETERS)), slice(len(PARAMETERS), None)
    of_region = realised_unmarked(experiment.means[:, -1, 0], design.released, observed.time.parts)
    for reference, parameters, rows, truth in (
        (REGION, PARAMETERS, overall, of_region),
        (POPULATION, names, by_region, strata.rates(strata.population(design)).stacked()),
        (MARKED, names, by_region, strata.rates(strata.marked(design)).stacked()),
    ):
        labels = {"design": design.name, "model": model.label, "reference": reference, "parameter": parameters}
        errors = relative_error(estimate[rows], truth)
        columns = {"estimate": estimate[rows], "se": se[rows], "realised": truth, "relative_error": errors}
        yield "bias", long_form({**labels, "period": from_one(truth.shape[-1])}, **columns)
        yield "summary", long_form(labels, **_over_periods(errors))


def _over_periods(errors: Array) -> dict[str, Any]:
    return {
        "periods": np.isfinite(errors).sum(axis=-1),
        "median_error": scores.median(errors),
        "median_absolute_error": scores.median(np.abs(errors)),
        "rms_error": scores.rms(errors),
    }


def _realised_rows(strata: Strata, ideal: Design) -> Rows:
    for reference, fish in ((POPULATION, strata.population(ideal)), (REGION, strata.of_region(ideal))):
        rates = strata.rates(fish)
        labels = {"reference": reference, "period": from_one(len(rates.move))}
        columns = {"share": strata.shares(fish), "F": rates.fishing, "M": rates.natural}
        yield "regional_rates", long_form({**labels, "region": strata.names}, **columns)
        routes = {"from_region": strata.names, "to_region": strata.names}
        yield "regional_movement", long_form(labels | routes, share=rates.move)


def _recapture_rows(design: Design, observed: Observed) -> pd.DataFrame:
    labels = {
        "design": design.name,
        "cohort": from_one(observed.time.cohorts),
        "release_region": observed.regions,
        "period": from_one(observed.time.periods),
        "recapture_region": observed.regions,
    }
    table = long_form(labels, released=observed.released[..., None, None], recaptures=observed.by_period)
    return table[(table.period >= table.cohort) & (table.released > 0)]
