"""How many tags reach a target coefficient of variation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ibmtag.analysis.power.draws import Runner, Trial, narrowed, simulate
from ibmtag.analysis.power.experiment import Target
from ibmtag.analysis.power.summary import statistics
from ibmtag.estimators.estimates import Estimates

ROUNDS = 6
GREATEST_FACTOR = 100  # designs larger than this many times the given one are extrapolated, not simulated
MOST_FAILED = 0.05  # with more failures, the spread of the remaining fits says little


@dataclass
class _TagSearch:
    trial: Trial
    model: int
    parameter: str
    factor: float = 1.0
    simulated: dict[str, float] | None = None  # the statistics at `factor`, once they meet the target
    estimable: bool = False

    @property
    def true(self) -> float:
        return self.trial.true_values[self.model][self.parameter]

    def update(self, fits: Estimates, cv: float, first: bool) -> bool:
        """Move `factor` towards the target by the square-root law. Returns whether to simulate it."""
        found = statistics(fits, self.parameter, self.true)
        noise = max((2 * self.trial.replicates) ** -0.5, 0.01)
        self.estimable = found["failed"] <= MOST_FAILED
        if abs(found["cv"] / cv - 1) < noise and self.estimable:
            self.simulated = found
            return False
        column = fits.names.index(self.parameter)
        # A few wild estimates inflate the SD of a small design; the typical standard error ignores them.
        typical = pd.Series(fits.se[:, column]).median() / abs(pd.Series(fits.estimate[:, column]).median())
        change = ((typical if first else found["cv"]) / cv) ** 2
        if not self.estimable:
            change = np.fmax(change, 4)
        self.factor *= change if first else np.clip(change, 0.25, 4)
        return bool(0 < self.factor <= GREATEST_FACTOR)


def tags_needed(
    trials: Sequence[Trial], results: Sequence[Sequence[Estimates]], target: Target | None, run: Runner
) -> pd.DataFrame:
    """Scale all releases alike, and simulate again until the CV is the target's within Monte Carlo error."""
    searches, going = [], []
    for trial, fits in zip(trials, results, strict=True):
        for model, true_values in enumerate(trial.true_values):
            for name in target.parameters if target else ():
                if target and name in true_values:
                    searches.append(search := _TagSearch(trial, model, name))
                    going += [search] * search.update(fits[model], target.cv, first=True)
    for number in range(1, ROUNDS + 1):
        if not going or not target:
            break
        scaled = [narrowed(search.trial, search.model, search.parameter, search.factor) for search in going]
        again = simulate(scaled, run, f"Tags needed, round {number}")
        going = [search for search, (fit,) in zip(going, again, strict=True) if search.update(fit, target.cv, False)]
    columns = ["scenario", "model", "parameter", "target_cv", "tags", "times_design", "simulated_cv", "relative_bias"]
    return pd.DataFrame([_row(search, target) for search in searches if target], columns=columns)


def _row(search: _TagSearch, target: Target) -> tuple[object, ...]:
    scenario, found = search.trial.scenario, search.simulated or {}
    tags = np.nan
    if search.simulated:
        tags = scenario.truth.scaled(search.factor).tags
    elif search.factor > 0 and search.estimable:
        tags = np.ceil(scenario.truth.tags * search.factor)
    names = (scenario.name, scenario.models[search.model].label, search.parameter)
    return (
        *names,
        target.cv,
        tags,
        tags / scenario.truth.tags,
        *(found.get(k, np.nan) for k in ("cv", "relative_bias")),
    )
