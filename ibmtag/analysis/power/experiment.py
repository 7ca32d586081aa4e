"""The experiment file."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field

from ibmtag.analysis.power.averaged import AveragedModels
from ibmtag.common import limits
from ibmtag.common.errors import InputError
from ibmtag.common.settings import S, Settings, merged, parse_settings, read_toml
from ibmtag.estimators.models import Model, Truth
from ibmtag.estimators.registry import model_class
from ibmtag.estimators.settings import model_table


class Target(Settings):
    cv: float = Field(gt=0, lt=1, description="The coefficient of variation to reach, such as 0.1.")
    parameters: tuple[str, ...] = Field(min_length=1, description="The parameters that should reach it.")


class ExperimentSettings(Settings):
    name: str = Field("Power study", description="A title.")
    seed: int = Field(1, ge=0, description="Results depend on this alone.")
    replicates: int = Field(1000, ge=2, le=limits.REPLICATES, description="Data sets drawn in each scenario.")
    models: tuple[Any, ...] = Field((), description="The models to fit: names, or tables of options.")
    average: bool = Field(False, description="Also average the models by AIC weight, and summarise that estimator.")
    parameters: tuple[str, ...] | None = Field(None, min_length=1, description="What to summarise. Default: all.")
    target: Target | None = Field(None, description="Asks how many tags reach a coefficient of variation.")
    truth: dict[str, Any] = Field({}, description="The true values and the releases.")
    scenarios: tuple[dict[str, Any], ...] = Field(
        (), max_length=1000, description="Each has a `name`, and keys that replace those of `truth`, or `models`."
    )


@dataclass(frozen=True)
class PowerScenario:
    name: str
    truth: Truth
    models: tuple[Model, ...]


@dataclass(frozen=True)
class Experiment:
    settings: ExperimentSettings
    scenarios: tuple[PowerScenario, ...]
    source: Path


def load_experiment(source: str | os.PathLike[str] | Mapping[str, Any], **overrides: Any) -> Experiment:
    """From a TOML file, or a mapping of the same keys. Overrides that are None are ignored."""
    path = Path("experiment") if isinstance(source, Mapping) else Path(source)
    table = dict(source) if isinstance(source, Mapping) else read_toml(path)
    table |= {key: value for key, value in overrides.items() if value is not None}
    settings = parse_settings(ExperimentSettings, table, path)
    tables = settings.scenarios or ({"name": "base"},)
    scenarios = tuple(_scenario(settings, table, number, path) for number, table in enumerate(tables, 1))
    _refuse_repeats([scenario.name for scenario in scenarios], f"{path}: scenarios", "Give each its own name.")
    return Experiment(settings, scenarios, path)


def _scenario(settings: ExperimentSettings, table: dict[str, Any], number: int, path: Path) -> PowerScenario:
    changes = dict(table)
    name = str(changes.pop("name", f"scenario {number}"))
    listed = changes.pop("models", settings.models)
    truth_table = merged(settings.truth, changes)
    place = f"scenarios[{number}]" if settings.scenarios else "truth"
    if "model" not in truth_table:
        raise InputError(f'{path}: {place}: the model that makes the data is missing. Add model = "rates" to [truth].')
    if not listed or not isinstance(listed, list | tuple):
        raise InputError(f'{path}: models: list the models to fit, as in models = ["brownie1", "brownie0"].')
    kind = _kind(truth_table, path, place).truth_class
    truth = _parsed(kind, truth_table, path, place)
    models = []
    for count, model in enumerate(listed, 1):
        key = f"{place}.models[{count}]" if "models" in table else f"models[{count}]"
        family = _kind(model, path, key)
        models.append(_parsed(family, model_table(model), path, key))
        if family.truth_class is not kind:
            raise InputError(f"{path}: {key}: {models[-1].model} cannot be fitted to {truth.model} data. Leave it out.")
    _refuse_repeats([model.label for model in models], f"{path}: models", "List each once.")
    if settings.average and len(alike := [x for x in models if x.tabulation == models[0].tabulation]) > 1:
        models.append(AveragedModels(model="AIC-averaged", members=tuple(alike)))
    return PowerScenario(name, truth, tuple(models))


def _parsed(kind: type[S], table: Mapping[str, Any], path: Path, place: str) -> S:
    try:
        return parse_settings(kind, table, path)
    except InputError as error:
        raise InputError(str(error).replace(f"{path}: ", f"{path}: {place}: ")) from None


def _kind(model: object, path: Path, key: str) -> type[Model]:
    try:
        kind = model_class(name := model_table(model).get("model", ""))
        kind.require_outside_studies(name, "truth_class")
        return kind
    except InputError as error:
        raise InputError(f"{path}: {key}: {error}") from None


def _refuse_repeats(names: list[str], where: str, remedy: str) -> None:
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{where}: '{name}' appears twice. {remedy}")
