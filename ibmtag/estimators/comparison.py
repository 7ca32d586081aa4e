"""Ranking models fitted to the same data."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from ibmtag.common.errors import InputError
from ibmtag.common.text import plain_data
from ibmtag.estimators.averaging import akaike_weights, average, averaged_table
from ibmtag.estimators.estimates import Estimates
from ibmtag.estimators.fitting import ModelLike, fit, read_data
from ibmtag.estimators.models import Model
from ibmtag.estimators.one_region.settings import OneRegionSettings
from ibmtag.estimators.registry import parse_model
from ibmtag.estimators.result import Displayed, Fit, decimals

CRITERIA = {"aic": "AIC", "aicc": "AICc", "qaic": "QAIC", "qaicc": "QAICc"}
MOST_AVERAGES_SHOWN = 200


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Displayed):
    """Several models fitted to the same data, as `compare` returns them.

    Attributes
    ----------
    fits : tuple of Fit
        Best first.
    table : DataFrame
        Each model's criteria, its distance `delta` from the best, and its `weight`.
    tests : DataFrame
        A likelihood-ratio test for each pair of which one is a special case of the other.
    criterion : str
        What the models were ranked and weighed by.
    c_hat : float
        The overdispersion that QAIC and QAICc take.
    """

    fits: tuple[Fit, ...]
    table: pd.DataFrame
    tests: pd.DataFrame
    criterion: str
    c_hat: float

    @property
    def best(self) -> Fit:
        return self.fits[0]

    @cached_property
    def average(self) -> tuple[Estimates, np.ndarray]:
        """`averaged` as arrays: the estimates, and the weight behind each."""
        c_hat = max(self.c_hat, 1) if self.criterion.startswith("q") else np.nan
        inflation = np.nan_to_num([c_hat / (each.inflation or 1) for each in self.fits], nan=1)
        labels = self.best.data.labels if isinstance(self.best.model, OneRegionSettings) else None
        return average([each.result for each in self.fits], self.table.weight.fillna(0).to_numpy(), labels, inflation)

    @property
    def averaged(self) -> pd.DataFrame:
        """Estimates averaged by the models' weights, with unconditional standard errors and intervals.

        `weight` is that of the models that estimate the parameter. Below 0.9 there is no number.
        """
        return averaged_table(*self.average)

    def to_frame(self) -> pd.DataFrame:
        return self.table.copy()

    def to_dict(self) -> dict[str, Any]:
        return plain_data(
            {
                "criterion": self.criterion,
                "c_hat": self.c_hat,
                "ranking": self.table.to_dict("records"),
                "tests": self.tests.to_dict("records"),
                "averaged": self.averaged.to_dict("index"),
                "released": self.best.released,
                "recaptured": self.best.recaptured,
                "fits": [each.to_dict() for each in self.fits],
            }
        )

    def _opening(self) -> list[str]:
        return ["\n".join(self.best.opening)]

    def _blocks(self) -> list[str | pd.DataFrame]:
        numbers = {key: decimals(self.table[key], 2) for key in ("log_likelihood", *CRITERIA, "delta")}
        names = {"n_parameters": "parameters", "log_likelihood": "log-likelihood", **CRITERIA}
        table = self.table.assign(**numbers, weight=decimals(self.table.weight, 3)).rename(columns=names)
        blocks: list[str | pd.DataFrame] = [f"Models ranked by {CRITERIA[self.criterion]}", table]
        notes = [f"{each.model.label} did not converge." for each in self.fits if not each.converged]
        if np.isfinite(self.c_hat):
            notes.append(f"c-hat is {self.c_hat:.2f}" + ("; QAIC takes it as 1." if self.c_hat < 1 else "."))
        blocks.append("\n".join(notes))
        if len(self.tests):
            scaled = ", divided by c-hat" if self.criterion.startswith("q") and self.c_hat > 1 else ""
            blocks += [f"Likelihood-ratio tests of nested models{scaled}", self.tests]
        if len(self.fits) > 1 and 0 < len(averaged := self.averaged.reset_index()) <= MOST_AVERAGES_SHOWN:
            shown = averaged.drop(columns=["weight", *["note"] * (not averaged.note.any())])
            blocks += [
                f"Averaged over the models by {CRITERIA[self.criterion]} weight; standard errors are unconditional",
                shown,
            ]
        return blocks


def compare(
    *fits: Any,
    models: Sequence[ModelLike] | None = None,
    criterion: str = "aic",
    c_hat: float | None = None,
    **reading: Any,
) -> Comparison:
    """Rank models, test the nested ones against each other, and average their estimates.

    Parameters
    ----------
    *fits
        Fits to the same data; or the data alone, with `models`.
    models : sequence, optional
        The models to fit, each as `fit` takes it.
    criterion : {"aic", "aicc", "qaic", "qaicc"}
        What ranks and weighs the models. The last two allow for overdispersion.
    c_hat : float, optional
        The overdispersion, one for all. By default, that of the most general model that can be tested.
    **reading
        Options of the reader, if the data are a file or DataFrame.

    Returns
    -------
    Comparison
        With the ranking in `table`, the `tests`, the `averaged` estimates and the `best` fit.

    Examples
    --------
    >>> tags = Recaptures([1000, 900], [[70, 41, 19], [0, 66, 30]])
    >>> compare(tags, models=["brownie1", "brownie3"], criterion="aicc").best.model.label
    'brownie3'
    """
    require_criterion(criterion)
    candidates = _gathered(fits, models, reading)
    _require_comparable(candidates)
    if c_hat is not None:
        candidates = [each.inflated(c_hat) for each in candidates]
    general_first = sorted(candidates, key=lambda each: -each.n_parameters)
    c_hat = next((each.c_hat for each in general_first if np.isfinite(each.c_hat)), np.nan)
    if criterion.startswith("q") and np.isnan(c_hat):
        raise InputError("no model leaves degrees of freedom to estimate c-hat. Give c_hat, or rank by AIC.")
    table = pd.DataFrame(
        [
            (f.model.label, f.n_parameters, f.log_likelihood, f.aic, f.aicc, f.qaic_at(c_hat), f.qaicc_at(c_hat))
            for f in candidates
        ],
        columns=["model", "n_parameters", "log_likelihood", *CRITERIA],
    ).sort_values(criterion, kind="stable")
    table["delta"] = table[criterion] - table[criterion].min()
    table["weight"] = np.where(table.delta.notna(), akaike_weights(table.delta.to_numpy()), np.nan)
    ranked = tuple(candidates[place] for place in table.index)
    tests = _tests(ranked, max(c_hat, 1) if criterion.startswith("q") else 1)
    return Comparison(ranked, table.reset_index(drop=True), tests, criterion, c_hat)


def _gathered(given: tuple[Any, ...], models: Sequence[ModelLike] | None, reading: dict[str, Any]) -> list[Fit]:
    if models is None and len(given) == 2 and isinstance(given[1], list | tuple):
        models = given[1]
        given = given[:1]
    if models is not None and len(given) == 1:
        settings = [parse_model(model) for model in ([models] if isinstance(models, str) else models)]
        require_one_family(settings)
        data = read_data(given[0], settings[0], reading) if settings else None
        given = tuple(fit(data, model) for model in settings)
    elif reading:
        raise InputError(f"compare: '{next(iter(reading))}' is not an option for models that are fitted already.")
    elif len(given) == 1 and isinstance(given[0], Iterable) and not isinstance(given[0], Fit):
        given = tuple(given[0])
    if not given or not all(isinstance(each, Fit) for each in given):
        raise InputError(
            "compare takes fits, as in compare(fit1, fit2), or data and models: compare(data, models=[...])."
        )
    return list(given)


def require_criterion(criterion: str) -> None:
    if criterion not in CRITERIA:
        raise InputError(f"criterion: '{criterion}' is unknown. Choose from: {', '.join(CRITERIA)}.")


def require_one_family(models: Sequence[Model]) -> None:
    for model in models:
        model.require_outside_studies(model.model, "data_class")
    for other in models[1:]:
        if other.data_class is not models[0].data_class:
            raise InputError(f"{models[0].label} and {other.label} take different kinds of data. Fit them separately.")


def _require_comparable(fits: list[Fit]) -> None:
    first = fits[0]
    for other in fits[1:]:
        if other.basis != first.basis:
            raise InputError(
                f"{first.model.label} and {other.model.label} were fitted to different or differently tabulated data, "
                "so their likelihoods cannot be compared. Fit every model to the same table."
            )


def _tests(fits: Sequence[Fit], c_hat: float) -> pd.DataFrame:
    rows = []
    for simple, general in permutations([each for each in fits if each.converged], 2):
        df = general.n_parameters - simple.n_parameters
        if df > 0 and simple.model.nested_in(general.model, simple.data):
            statistic = max(2 * (general.log_likelihood - simple.log_likelihood), 0.0) / c_hat
            rows.append((simple.model.label, general.model.label, statistic, df, float(chdtrc(df, statistic))))
    return pd.DataFrame(rows, columns=["simple", "general", "statistic", "df", "p_value"])
