"""Fitting any model to a user's data."""

import inspect
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Unpack, get_args, get_origin

import pandas as pd

from ibmtag.common.errors import InputError, suggest, warn
from ibmtag.estimators.models import Model
from ibmtag.estimators.registry import parse_model
from ibmtag.estimators.result import Fit

ModelLike = str | Path | Mapping[str, Any] | Model


def fit(
    data: Any, model: ModelLike = "brownie1", *, profile: bool = False, c_hat: float | None = None, **options: Any
) -> Fit:
    """Fit a model to recaptures, or to the file or DataFrame that holds them.

    `options` are the model's, such as `mixing=0.5` or `reporting=0.18`. `profile` asks for profile-likelihood
    intervals. `c_hat` widens standard errors and intervals for that much overdispersion.
    """
    settings = parse_model(model, **options)
    if profile and c_hat is not None:
        raise InputError("profile intervals are not widened by c_hat. Give only one of the two.")
    result = settings.fit(read_data(data, settings), profile)
    if not result.converged:
        warn(f"the fit of {settings.label} did not converge, so it has no estimates.")
    return result if c_hat is None else result.inflated(c_hat)


def read_data(data: Any, model: Model, options: Mapping[str, Any] | None = None) -> Any:
    """`data` as the model takes it. `options` are for its reader."""
    if isinstance(data, model.data_class):
        return data
    if not isinstance(data, str | os.PathLike | pd.DataFrame):
        raise InputError(
            f"{model.model} takes a {model.data_class.__name__} or a file of one, not a {type(data).__name__}."
        )
    if options:
        known = _keywords(type(model).reader)
        for key in options:
            if known is not None and key not in known:
                hint = suggest(key, known) if known else "Leave it out."
                raise InputError(f"{data}: the reader of {model.model} has no option '{key}'. {hint}")
    return type(model).reader(data if isinstance(data, pd.DataFrame) else Path(data), **(options or {}))


def _keywords(reader: Callable[..., Any]) -> list[str] | None:
    """The names of the arguments after the first, or None if any name will do."""
    names: list[str] = []
    for argument in list(inspect.signature(reader).parameters.values())[1:]:
        if argument.kind is not argument.VAR_KEYWORD:
            names.append(argument.name)
        elif get_origin(argument.annotation) is Unpack:
            names += get_args(argument.annotation)[0].__annotations__
        else:
            return None
    return names
