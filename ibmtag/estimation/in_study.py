"""The simulator as one of a study's models, so that it can be tried before any fish is tagged."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from ibmtag.common.errors import InputError, warn
from ibmtag.common.scores import ratio
from ibmtag.estimation.estimate import region_rates
from ibmtag.estimation.parameters import free_parameters, study_at
from ibmtag.estimation.synthetic import site_releases, true_tags
from ibmtag.estimation.tables import pooled_rates
from ibmtag.estimation.trials import Execution
from ibmtag.estimators.in_study import PARAMETERS, Array, DesignData, RateEstimates
from ibmtag.estimators.models import Model
from ibmtag.fields import build_fields
from ibmtag.simulation.fingerprint import fingerprint
from ibmtag.study import Study
from ibmtag.study.changes import Scenario
from ibmtag.tables.write import from_one, long_form

OWN_STUDY = "the study itself"


class Simulator(Model):
    """It is fitted to the expected recaptures of a design, with the settings of `[estimate]`."""

    start: float = Field(
        1.6,
        ge=1,
        le=20,
        description="The fit to the study's own tags starts from values too high and too low, in turn, by this factor.",
    )

    caveat: ClassVar[str] = "fitted to tags from its own parameters, which flatters it"

    def estimate(self, data: DesignData) -> RateEstimates:
        if not data.design.sites:  # the ideal release needs no cure
            return {}
        study = data.simulated.study
        parameters = free_parameters(study, build_fields(study, study.source))
        wrong = study_at(study, parameters, np.log(self.start) * (-1.0) ** np.arange(len(parameters)))
        return _try(study, wrong, data, OWN_STUDY)[0]

    def trials(self, data: DesignData, rates: RateEstimates, realised: Array) -> Iterator[pd.DataFrame]:
        """Each scenario's tags are fitted with the base study, which is told only the scenario's dates."""
        if not rates:
            return
        study = data.simulated.study
        pooled = study.analysis.models[0]
        own = {self.label: rates, pooled.label: pooled.estimate(data)}
        yield from _rows(OWN_STUDY, data, own, realised)
        for scenario in study.scenarios:
            try:
                dated = study.under(Scenario(name=scenario.name, time=scenario.time))
                fitted, by_pooling, truth = _try(study.under(scenario), dated, data, scenario.name)
            except InputError as error:
                warn(f"{self.label} cannot be tried on the tags of scenario '{scenario.name}': {error}")
            else:
                yield from _rows(scenario.name, data, {self.label: fitted, pooled.label: by_pooling}, truth)


def _try(truth: Study, start: Study, data: DesignData, name: str) -> tuple[RateEstimates, RateEstimates, Array]:
    """The simulator's rates and the first one-region model's from the same tags, and the true rates."""
    fields = build_fields(start, start.source)
    releases = site_releases(start, fields, data.design.releases)
    tags = true_tags(truth, releases, start, fields, _kept_apart(data.simulated.execution, truth))
    rates, fit = region_rates(tags.expected, start, fields, _kept_apart(data.simulated.execution, start))
    if not fit.converged:
        warn(f"The simulator's fit to the tags of {name} had not settled after {fit.rounds} rounds.")
    return rates, pooled_rates(start.analysis.models[0], tags.expected, truth.time, data.reporting), tags.rates


def _kept_apart(execution: Execution | None, study: Study) -> Execution:
    if execution is None or execution.checkpoints is None:
        return execution or Execution()
    name = fingerprint(study, build_fields(study, study.source))
    return execution._replace(checkpoints=execution.checkpoints / name)


def _rows(scenario: str, data: DesignData, models: dict[str, RateEstimates], realised: Array) -> Iterator[pd.DataFrame]:
    for model, rates in models.items():
        for name, rate in rates.items():
            truth = realised[PARAMETERS.index(name)]
            labels = {"scenario": scenario, "design": data.design.name, "model": model, "parameter": name}
            yield long_form(
                {**labels, "period": from_one(len(truth))},
                estimate=rate.estimate,
                realised=truth,
                relative_error=ratio(np.asarray(rate.estimate), truth) - 1,
                own_parameters=scenario == OWN_STUDY,
            )
