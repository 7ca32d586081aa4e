"""The outcome of a power study."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from ibmtag.analysis.power.draws import Runner, Trial, simulate
from ibmtag.analysis.power.experiment import Experiment
from ibmtag.analysis.power.summary import estimators, selection, summarise, usable
from ibmtag.analysis.power.tags import tags_needed
from ibmtag.estimators.result import Displayed, decimals

SHARES = ("relative_bias", "coverage", "boundary", "failed", "chosen")


@dataclass(frozen=True, eq=False, repr=False)
class PowerResults(Displayed):
    """The outcome of a power study, as `power` returns it.

    Attributes
    ----------
    summary : DataFrame
        For each scenario, model and parameter: the true value, bias, spread, total error (`rmse`) and coverage.
    selection : DataFrame
        How often AIC picks each model, and how often its fit fails.
    tags_needed : DataFrame
        The tags that reach the experiment's target, if it has one.
    estimates : dict
        By (scenario, model), every replicate's estimates, NaN where the fit gave none.
    """

    experiment: Experiment
    summary: pd.DataFrame
    selection: pd.DataFrame
    tags_needed: pd.DataFrame
    estimates: dict[tuple[str, str], pd.DataFrame]

    def _blocks(self) -> list[str | pd.DataFrame]:
        settings = self.experiment.settings
        blocks: list[str | pd.DataFrame] = [
            f"{settings.name}: {settings.replicates:,} simulated data sets to a scenario, seed {settings.seed}"
        ]
        for scenario in self.experiment.scenarios:
            summary, chosen, tags = (
                table[table.scenario == scenario.name].drop(columns="scenario")
                for table in (self.summary, self.selection, self.tags_needed)
            )
            never = summary[summary.failed == 1].groupby("model", sort=False).parameter.agg(", ".join)
            tags = tags.assign(tags=decimals(tags.tags, 0), times_design=decimals(tags.times_design, 2))
            blocks += [
                f"Scenario {scenario.name} ({scenario.truth.tags:,.0f} tags)",
                _in_percent(summary[summary.failed < 1].drop(columns=["bias", "mc_error"])),
                "\n".join(f"Never estimable by {model}: {names}" for model, names in never.items()),
                _in_percent(chosen.drop(columns="tabulation")).rename(
                    columns={"chosen": "chosen by AIC", "failed": "did not converge"}
                ),
                _in_percent(tags),
            ]
        return blocks


def study_power(experiment: Experiment, trials: Sequence[Trial], run: Runner) -> PowerResults:
    results = simulate(trials, run, "Fitting replicates")
    estimates = {
        (trial.scenario.name, label): pd.DataFrame({name: usable(fits, name) for name in true_values})
        for trial, result in zip(trials, results, strict=True)
        for label, fits, true_values in estimators(trial, result)
    }
    needed = tags_needed(trials, results, experiment.settings.target, run)
    return PowerResults(experiment, summarise(trials, results), selection(trials, results), needed, estimates)


def _in_percent(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(**{key: decimals(100 * table[key], 1, "%") for key in SHARES if key in table})
