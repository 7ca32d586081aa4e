"""Trying the fit before any fish is tagged, on the tags that a study and its scenarios would give."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ibmtag.common.errors import InputError, warn
from ibmtag.common.scores import ratio
from ibmtag.estimation.estimate import region_rates
from ibmtag.estimation.parameters import free_parameters, study_at
from ibmtag.estimation.synthetic import TrueTags, site_releases, true_tags
from ibmtag.estimation.tables import pooled_rates
from ibmtag.estimation.trials import Execution, TrialOcean, TrialValues
from ibmtag.estimators.in_study import PARAMETERS, Array, DesignData, RateEstimates
from ibmtag.fields import Fields
from ibmtag.simulation.fingerprint import fingerprint
from ibmtag.study import Study
from ibmtag.study.changes import Scenario
from ibmtag.tables.write import from_one, long_form

OWN_STUDY = "the study itself"


class SimulatorInStudy:
    def __init__(self, study: Study, execution: Execution | None) -> None:
        self.study, self.execution = study, execution or Execution()

    def on_own_tags(self, data: DesignData, wrong_by: float) -> RateEstimates:
        parameters = free_parameters(self.study, _fields(self.study))
        wrong = study_at(self.study, parameters, np.log(wrong_by) * (-1.0) ** np.arange(len(parameters)))
        return self._try(self.study, wrong, data, OWN_STUDY)[0]

    def on_scenarios(self, data: DesignData, label: str, own: RateEstimates, realised: Array) -> Iterator[pd.DataFrame]:
        """Each scenario's tags are fitted with the base study, which is told only the scenario's dates."""
        pooled = self.study.analysis.models[0]
        yield from _rows(OWN_STUDY, data, {label: own, pooled.label: pooled.estimate(data)}, realised)
        for scenario in self.study.scenarios:
            try:
                dated = self.study.under(Scenario(name=scenario.name, time=scenario.time))
                rates, tags = self._try(self.study.under(scenario), dated, data, f"scenario '{scenario.name}'")
                by_pooling = pooled_rates(pooled, tags.expected, dated.time, data.reporting)
            except InputError as error:
                warn(f"{label} cannot be tried on the tags of scenario '{scenario.name}': {error}")
            else:
                yield from _rows(scenario.name, data, {label: rates, pooled.label: by_pooling}, tags.rates)

    def _try(self, truth: Study, start: Study, data: DesignData, name: str) -> tuple[RateEstimates, TrueTags]:
        fields = _fields(start)
        releases = site_releases(start, fields, data.design.releases)
        tags = true_tags(truth, releases, start, fields, self._execution_of(truth))
        rates, fit = region_rates(tags.expected, start, fields, self._execution_of(start))
        if not fit.converged:
            warn(f"The simulator's fit to the tags of {name} had not settled after {fit.rounds} rounds.")
        return rates, tags

    def _execution_of(self, study: Study) -> Execution:
        if (folder := self.execution.checkpoints) is None:
            return self.execution
        return self.execution._replace(checkpoints=folder / fingerprint(study, _fields(study)))


def _fields(study: Study) -> Fields:
    return TrialOcean(study, (), TrialValues()).fields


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
