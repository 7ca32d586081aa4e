"""Ranking models fitted to the same data."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from ibmtag.common.errors import InputError
from ibmtag.common.text import plain_data
from ibmtag.estimators.fitting import ModelLike, fit, read_data
from ibmtag.estimators.models import Model
from ibmtag.estimators.registry import parse_model
from ibmtag.estimators.result import Displayed, Fit, decimals

CRITERIA = {"aic": "AIC", "aicc": "AICc", "qaic": "QAIC"}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Displayed):
    """`table` ranks the `fits`, best first; `tests` holds a likelihood-ratio test for each nested pair."""

    fits: tuple[Fit, ...]
    table: pd.DataFrame
    tests: pd.DataFrame
    criterion: str
    c_hat: float

    @property
    def best(self) -> Fit:
        return self.fits[0]

    def to_frame(self) -> pd.DataFrame:
        return self.table.copy()

    def to_dict(self) -> dict[str, Any]:
        return plain_data(
            {
                "criterion": self.criterion,
                "c_hat": self.c_hat,
                "ranking": self.table.to_dict("records"),
                "tests": self.tests.to_dict("records"),
                "fits": [each.to_dict() for each in self.fits],
            }
        )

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
            scaled = ", divided by c-hat" if self.criterion == "qaic" and self.c_hat > 1 else ""
            blocks += [f"Likelihood-ratio tests of nested models{scaled}", self.tests]
        return blocks


def compare(
    *fits: Any, models: Sequence[ModelLike] | None = None, criterion: str = "aic", c_hat: float | None = None
) -> Comparison:
    """Rank fits by `criterion` ("aic", "aicc" or "qaic"): `compare(fit1, fit2)`, or `compare(data, models=[...])`.

    QAIC uses one c-hat for all: the one given, or that of the most general model that can be tested.
    """
    require_criterion(criterion)
    candidates = _gathered(fits, models)
    _require_comparable(candidates)
    if c_hat is not None:
        candidates = [each.inflated(c_hat) for each in candidates]
    general_first = sorted(candidates, key=lambda each: -each.n_parameters)
    c_hat = next((each.c_hat for each in general_first if np.isfinite(each.c_hat)), np.nan)
    if criterion == "qaic" and np.isnan(c_hat):
        raise InputError("no model leaves degrees of freedom to estimate c-hat. Give c_hat, or rank by AIC.")
    table = pd.DataFrame(
        [(f.model.label, f.n_parameters, f.log_likelihood, f.aic, f.aicc, f.qaic_at(c_hat)) for f in candidates],
        columns=["model", "n_parameters", "log_likelihood", *CRITERIA],
    ).sort_values(criterion, kind="stable")
    table["delta"] = table[criterion] - table[criterion].min()
    table["weight"] = (support := np.exp(-table.delta / 2)) / support.sum()
    ranked = tuple(candidates[place] for place in table.index)
    tests = _tests(ranked, max(c_hat, 1) if criterion == "qaic" else 1)
    return Comparison(ranked, table.reset_index(drop=True), tests, criterion, c_hat)


def _gathered(given: tuple[Any, ...], models: Sequence[ModelLike] | None) -> list[Fit]:
    if models is None and len(given) == 2 and isinstance(given[1], list | tuple):
        models = given[1]
        given = given[:1]
    if models is not None and len(given) == 1:
        settings = [parse_model(model) for model in ([models] if isinstance(models, str) else models)]
        require_one_family(settings)
        data = read_data(given[0], settings[0]) if settings else None
        given = tuple(fit(data, model) for model in settings)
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
