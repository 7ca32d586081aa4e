"""Fitting any model to a user's data."""

import inspect
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack, get_args, get_origin

import pandas as pd

from ibmtag.common.errors import InputError, suggest, warn
from ibmtag.estimators.groups import GroupedRecaptures
from ibmtag.estimators.models import Model
from ibmtag.estimators.registry import locate_model, parse_model
from ibmtag.estimators.result import Fit

ModelLike = str | Path | Mapping[str, Any] | Model
NEARLY_ALL = 0.8  # few fisheries return half of their tags
FEW_TAGS = 30  # of so few, nearly all may come back by chance


def fit(
    data: Any, model: ModelLike = "brownie1", *, profile: bool = False, c_hat: float | None = None, **options: Any
) -> Fit:
    """Fit a model to recaptures, by maximum likelihood.

    Parameters
    ----------
    data : Recaptures, GroupedRecaptures, path or DataFrame
        The recaptures, or what holds them. The spatial models have data classes of their own.
    model : str, mapping or path
        A model's name, perhaps with options as in "rates,mixing=0.5"; a table of options; or a TOML file of one.
    profile : bool
        Give profile-likelihood intervals, which are better where recaptures are few.
    c_hat : float, optional
        Widen standard errors and intervals for this much overdispersion.
    **options
        The model's options, such as `reporting=0.18` or `S="age + time"`. With a file or DataFrame, also those of its
        reader, such as `by="sex"`.

    Returns
    -------
    Fit
        The estimates with their standard errors and intervals, and the measures of fit.

    References
    ----------
    Brownie, C., Anderson, D. R., Burnham, K. P. and Robson, D. S. (1985). Statistical inference from band recovery
    data: a handbook. U.S. Fish and Wildlife Service Resource Publication 156.

    Hoenig, J. M., Barrowman, N. J., Hearn, W. S. and Pollock, K. H. (1998). Multiyear tagging studies incorporating
    fishing effort data. Canadian Journal of Fisheries and Aquatic Sciences 55, 1466-1476.

    Hoenig, J. M., Barrowman, N. J., Pollock, K. H., Brooks, E. N., Hearn, W. S. and Polacheck, T. (1998). Models for
    tagging data that allow for incomplete mixing of newly tagged animals. The same volume, 1477-1483.

    Examples
    --------
    >>> tags = Recaptures([1000, 900], [[70, 41, 19], [0, 66, 30]])
    >>> round(float(fit(tags, "brownie1")["f1"].estimate), 3)
    0.07
    """
    kind, table, _ = locate_model(model)
    kind.require_outside_studies(table["model"], "data_class")
    reading = {key: options.pop(key) for key in list(options) if _for_reader(kind, key, options[key])}
    settings = parse_model(model, **options)
    if profile and c_hat is not None:
        raise InputError("profile intervals are not widened by c_hat. Give only one of the two.")
    data = read_data(data, settings, reading)
    released, recaptured = (float(getattr(data, name, math.nan)) for name in ("tags", "recaptured"))
    if released >= FEW_TAGS and recaptured > NEARLY_ALL * released:
        warn(
            f"{getattr(data, 'source', 'recaptures')}: {recaptured / released:.0%} of the tags came back. If the data "
            "list only recaptured fish, the estimates mean nothing: add the tags that were never seen again."
        )
    result = replace(settings.fit(data, profile), released=released, recaptured=recaptured, opening=_opening(data))
    if not result.converged:
        warn(f"the fit of {settings.label} did not converge, so it has no estimates.")
    return result if c_hat is None else result.inflated(c_hat)


def _for_reader(kind: type[Model], key: str, value: Any) -> bool:
    """Where the model has an option of the same name, the reader's is the one that names a table."""
    if not hasattr(kind, "reader") or key not in (_keywords(kind.reader) or ()):
        return False
    return key not in kind.model_fields or (key == "covariates" and isinstance(value, str | os.PathLike | pd.DataFrame))


def _opening(data: Any) -> tuple[str, ...]:
    """The totals and the dates, by which to see that the data are the ones meant; then what their reader said."""
    if not hasattr(data, "recaptured"):
        return ()

    def totals(table: Any) -> str:
        tags, back = (f"{x:,.1f}".removesuffix(".0") for x in (table.tags, table.recaptured))
        return f"{tags} tags released and {back} recaptured ({table.recaptured / table.tags:.1%})"

    labels, lines = data.labels, []
    span = f"{len(labels)} periods, {labels[0]} to {labels[-1]}" if len(labels) > 1 else f"one period, {labels[0]}"
    lines.append(f"{totals(data)} in {span}.")
    if isinstance(data, GroupedRecaptures):
        for name, table, age in zip(data.names, data.tables, data.first_age, strict=True):
            lines.append(f"Group {name}{', tagged young' * (age < len(data.young))}: {totals(table)}.")
    return (*lines, *getattr(data, "notes", ()))


def read_data(data: Any, model: Model, options: Mapping[str, Any] | None = None) -> Any:
    """`data` as the model takes it. `options` are for its reader."""
    if isinstance(data, (model.data_class, *model.other_data)):
        if options:
            raise InputError(
                f"'{next(iter(options))}' is an option for reading a file, and these data are read already."
            )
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
