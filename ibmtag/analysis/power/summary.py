"""What many fits say about an estimator."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ibmtag.analysis.power.draws import Trial
from ibmtag.estimators.estimates import Estimates, Status

SELECTED = "AIC-selected"
STATISTICS = (
    "mean",
    "bias",
    "relative_bias",
    "sd",
    "cv",
    "mean_se",
    "rmse",
    "coverage",
    "boundary",
    "failed",
    "mc_error",
)


def usable(fits: Estimates, name: str) -> np.ndarray:
    """A parameter's estimates, NaN where the fit failed. One on a boundary counts: leaving it out would add bias."""
    column = fits.names.index(name)
    return np.where(fits.status[:, column] <= Status.BOUNDARY, fits.value[:, column], np.nan)


def statistics(fits: Estimates, name: str, true: float) -> dict[str, float]:
    column, values = fits.names.index(name), pd.Series(usable(fits, name))
    with_interval = fits.status[:, column] == Status.ESTIMATED
    lower, upper = fits.lower[with_interval, column], fits.upper[with_interval, column]
    mean, sd = values.mean(), values.std()
    return {
        "mean": mean,
        "bias": mean - true,
        "relative_bias": mean / true - 1 if true else np.nan,
        "sd": sd,
        "cv": sd / abs(mean) if mean else np.nan,
        "mean_se": pd.Series(fits.se[:, column]).mean(),
        "rmse": ((values - true) ** 2).mean() ** 0.5,
        "coverage": pd.Series((lower <= true) & (true <= upper), dtype=float).mean(),
        "boundary": np.mean(fits.status[:, column] == Status.BOUNDARY),
        "failed": values.isna().mean(),
        "mc_error": sd / max(values.count(), 1) ** 0.5,
    }


def estimators(trial: Trial, fits: Sequence[Estimates]) -> Iterator[tuple[str, Estimates, dict[str, float]]]:
    """Each model, then the rule of taking whichever AIC prefers: its label, its fits and its true values."""
    yield from zip((model.label for model in trial.scenario.models), fits, trial.true_values, strict=True)
    groups = {tabulation: members for tabulation, members in _rivals(trial).items() if len(members) > 1}
    for tabulation, members in groups.items():
        first = trial.true_values[members[0]]
        shared = {n: v for n, v in first.items() if all(trial.true_values[m].get(n) == v for m in members)}
        rivals = [fits[member].only(list(shared)) for member in members]
        choice = np.maximum(_choice(rivals), 0)
        chosen = Estimates.joined(rivals).at(choice * len(choice) + np.arange(len(choice)))
        yield SELECTED + f" ({tabulation})" * bool(tabulation), chosen, shared


def summarise(trials: Sequence[Trial], results: Sequence[Sequence[Estimates]]) -> pd.DataFrame:
    rows = [
        {"scenario": trial.scenario.name, "model": label, "parameter": name, "true": true}
        | statistics(fits, name, true)
        for trial, result in zip(trials, results, strict=True)
        for label, fits, true_values in estimators(trial, result)
        for name, true in true_values.items()
    ]
    return pd.DataFrame(rows, columns=["scenario", "model", "parameter", "true", *STATISTICS])


def selection(trials: Sequence[Trial], results: Sequence[Sequence[Estimates]]) -> pd.DataFrame:
    """How often each fit fails, and how often AIC picks each model from those fitted to the same table."""
    rows = []
    for trial, fits in zip(trials, results, strict=True):
        for tabulation, members in _rivals(trial).items():
            choice = _choice([fits[member] for member in members])
            for place, member in enumerate(members):
                chosen = np.mean(choice == place) if len(members) > 1 else np.nan
                failed = np.mean(~fits[member].converged)
                rows.append((trial.scenario.name, trial.scenario.models[member].label, tabulation, chosen, failed))
    return pd.DataFrame(rows, columns=["scenario", "model", "tabulation", "chosen", "failed"])


def _rivals(trial: Trial) -> dict[str, list[int]]:
    groups: dict[str, list[int]] = {}
    for place, model in enumerate(trial.scenario.models):
        groups.setdefault(model.tabulation, []).append(place)
    return groups


def _choice(rivals: Sequence[Estimates]) -> np.ndarray:
    """By replicate, the model of least AIC, or -1 if none converged. A tie goes to the one listed first."""
    aic = np.array([np.where(np.isfinite(fits.aic), fits.aic, np.inf) for fits in rivals])
    return np.where(np.isfinite(aic).any(0), (aic <= aic.min(0) + 1e-6).argmax(0), -1)
