"""What every model offers, and the registry through which names reach them."""

import inspect
import json
import re
import tomllib
from collections.abc import Callable, Mapping
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self, Unpack, get_args, get_origin

import numpy as np
from pydantic import Field

from ibmtag.common.errors import InputError, require_seed, suggest
from ibmtag.common.settings import Settings, parse_settings, read_toml
from ibmtag.estimators.estimates import Estimates

if TYPE_CHECKING:
    from ibmtag.estimators.result import Fit

ONE_REGION = ("brownie0", "brownie0p", "brownie1", "brownie2", "brownie3", "rates")

# A model's module is imported only when it is asked for.
REGISTRY = {
    **dict.fromkeys(ONE_REGION, "ibmtag.estimators.one_region.settings:ModelSettings"),
    "multistate": "ibmtag.estimators.spatial.multistate.settings:MultistateSettings",
    "two-region": "ibmtag.estimators.spatial.two_region:TwoRegion",
    "continuous": "ibmtag.estimators.spatial.continuous:Continuous",
}


class Truth(Settings):
    """True values and a tagging design, from which a power study draws data: the `[truth]` table."""

    model: str = Field(description="The model that makes the data.")

    replicates_per_task: ClassVar[int] = 1000  # drawn and fitted together; about a second of work

    @property
    def tags(self) -> float:
        """How many tags the design releases in all."""
        raise NotImplementedError

    def scaled(self, factor: float) -> Self:
        """The same design with `factor` times the tags, in whole tags."""
        raise NotImplementedError

    def draw(self, rng: np.random.Generator, replicates: int) -> Any:
        """That many data sets, in the form that `Model.fit_batch` takes."""
        raise NotImplementedError

    def simulate(self, seed: int | np.random.Generator) -> Any:
        """One data set, in the form that `Model.fit` takes."""
        raise NotImplementedError

    def true_values(self, model: "Model") -> dict[str, float]:
        """What `model` tries to estimate, by parameter name. Parameters left out are not summarised."""
        raise NotImplementedError


class Model(Settings):
    """A model with its options. Each family of models is a subclass, entered in REGISTRY."""

    model: str = Field(description="The model's name.")

    data_class: ClassVar[type]
    truth_class: ClassVar[type[Truth]]

    @classmethod
    def takes(cls, model: str, option: str) -> bool:
        """Whether the model of that name has the option."""
        return option in [field.alias or name for name, field in cls.model_fields.items()]

    @property
    def label(self) -> str:
        """The name, and the options that differ from their defaults; `parse_model` reads it back."""
        options = self.model_dump(mode="json", exclude_defaults=True, exclude={"model"}, by_alias=True)
        return ",".join([self.model, *(f"{key}={_written(value)}" for key, value in options.items())])

    @property
    def tabulation(self) -> str:
        """Models of one family have comparable likelihoods for the same data when this is equal."""
        return ""

    def read(self, path: Path, **options: Any) -> Any:
        """The data in a user's file, as a `data_class`."""
        raise NotImplementedError

    def reader_options(self) -> list[str] | None:
        """The keywords that `read` takes, or None if it takes any."""
        return keywords(self.read)

    def fit(self, data: Any, profile: bool = False) -> "Fit":
        raise NotImplementedError

    def fit_batch(self, batch: Any) -> Estimates:
        """Fit what `Truth.draw` returns. A fit that fails is marked, and raises nothing."""
        raise NotImplementedError

    def nested_in(self, other: "Model", data: Any) -> bool:
        """Whether this model is a special case of `other`, for these data."""
        return False


def keywords(reader: Callable[..., Any]) -> list[str] | None:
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


def model_class(name: object) -> type[Model]:
    if not isinstance(name, str) or name not in REGISTRY:
        raise InputError(f"unknown model '{name}'. {suggest(str(name), REGISTRY)}")
    module, _, kind = REGISTRY[name].partition(":")
    return getattr(import_module(module), kind)


def simulate_recaptures(truth: Mapping[str, Any], *, seed: int = 1) -> Any:
    """One synthetic data set for `fit`, drawn from true values. `truth` has the keys of a power study's `[truth]`."""
    if not isinstance(truth, Mapping) or "model" not in truth:
        raise InputError('truth: give a dict of true values that names their model, as in {"model": "rates", ...}.')
    require_seed(seed)
    return parse_settings(model_class(truth["model"]).truth_class, truth, Path("truth")).simulate(seed)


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


def model_table(model: object) -> dict[str, Any]:
    if isinstance(model, Model):
        return model.model_dump(exclude_unset=True, by_alias=True) | {"model": model.model}
    if isinstance(model, Mapping):
        return dict(model)
    if not isinstance(model, str):
        raise InputError(f"a model is a name or a table of options, not {model!r:.60}.")
    name, *assignments = _split(model)
    return {"model": name.strip(), **dict(map(parse_assignment, assignments))}


def parse_assignment(text: str) -> tuple[str, Any]:
    """'key=value', where the value is TOML or else plain text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise InputError(f"'{text}' is not an option. Write key=value, and lists in brackets: effort=[3,5,4].")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value


def _split(text: str) -> list[str]:
    """At the commas outside brackets and quotes."""
    pieces, depth = [""], 0
    for token in re.findall(r'"[^"]*"|.', text, flags=re.DOTALL):
        depth += (token in "[{") - (token in "]}")
        if token == "," and not depth:
            pieces.append("")
        else:
            pieces[-1] += token
    return pieces


def _written(value: Any, bare: bool = True) -> str:
    if isinstance(value, dict):
        return "{" + ",".join(f"{json.dumps(key)}={_written(item, False)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ",".join(_written(item, False) for item in value) + "]"
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if bare and isinstance(value, str) and re.fullmatch(r"[A-Za-z][\w -]*", value) else json.dumps(value)
