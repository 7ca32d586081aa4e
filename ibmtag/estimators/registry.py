"""The one list of models, through which a name reaches its class."""

import re
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from ibmtag.common.errors import InputError, require_seed, suggest
from ibmtag.common.settings import parse_settings, read_toml
from ibmtag.estimators.models import Model
from ibmtag.estimators.one_region.settings import ONE_REGION
from ibmtag.estimators.settings import model_table

# A model's module is imported only when it is asked for, since some load numba.
REGISTRY: dict[str, str | type[Model]] = {
    **dict.fromkeys(ONE_REGION, "ibmtag.estimators.one_region.model:OneRegion"),
    "multistate": "ibmtag.estimators.spatial.multistate.model:Multistate",
    "two-region": "ibmtag.estimators.spatial.two_region.model:TwoRegion",
    "continuous": "ibmtag.estimators.spatial.continuous.model:Continuous",
    "simulator": "ibmtag.estimators.simulator:Simulator",
}


def register_model(name: str, kind: type[Model]) -> None:
    """Let study files and `fit` use an estimator of your own.

    Parameters
    ----------
    name : str
        One word, by which studies name the model. Built-in names cannot be taken.
    kind : type
        A subclass of `Model`.
    """
    if not (isinstance(kind, type) and issubclass(kind, Model)):
        raise InputError(f"register_model: {kind!r:.60} is not a model. Give a subclass of ibmtag.Model.")
    if not re.fullmatch(r"[A-Za-z][\w-]*", str(name)) or isinstance(REGISTRY.get(name), str):
        raise InputError(f"register_model: the name {name!r:.60} is taken, or is not one word. Choose another.")
    REGISTRY[name] = kind


def model_class(name: object) -> type[Model]:
    if not isinstance(name, str) or name not in REGISTRY:
        raise InputError(f"unknown model '{name}'. {suggest(str(name), REGISTRY)}")
    if not isinstance(entry := REGISTRY[name], str):
        return entry
    module, _, kind = entry.partition(":")
    return getattr(import_module(module), kind)


def simulate_recaptures(truth: Mapping[str, Any], *, seed: int = 1) -> Any:
    """Draw one synthetic data set from true values, to try a model on.

    Parameters
    ----------
    truth : mapping
        The keys of a power study's `[truth]` table.
    seed : int
        The same seed gives the same data.

    Returns
    -------
    Recaptures, GroupedRecaptures, or the data class of a spatial model
        Ready for `fit`.

    Examples
    --------
    >>> simulate_recaptures({"model": "rates", "released": [500, 500], "periods": 3, "F": 0.2, "M": 0.3}).tags
    1000.0
    """
    if not isinstance(truth, Mapping) or "model" not in truth:
        raise InputError('truth: give a dict of true values that names their model, as in {"model": "rates", ...}.')
    require_seed(seed)
    (kind := model_class(truth["model"])).require_outside_studies(truth["model"], "truth_class")
    return parse_settings(kind.truth_class, truth, Path("truth")).simulate(seed)


def parse_model(model: "str | Path | Mapping[str, Any] | Model", /, **options: Any) -> Model:
    """A model from its name, from text such as 'rates,mixing=0.5', from a table, or from a TOML file of one."""
    if isinstance(model, Model) and not options:
        return model
    kind, table, source = locate_model(model)
    return parse_settings(kind, table | options, source)


def locate_model(model: object) -> tuple[type[Model], dict[str, Any], Path]:
    """A model's class, its options as yet unchecked, and what to call their source in messages."""
    in_file = isinstance(model, Path) or (isinstance(model, str) and model.endswith(".toml") and "=" not in model)
    table = read_toml(Path(str(model))) if in_file else model_table(model)
    if "model" not in table:
        raise InputError(f"{model}: the key 'model' is missing. Add it, as in model = \"brownie1\".")
    return model_class(table["model"]), table, Path(str(model) if in_file else f"model {table['model']}")
