"""The functions that `[behaviour]` names, loaded and given their parameters."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import cloudpickle
import xarray as xr

from ibmtag.common.errors import InputError, suggest
from ibmtag.fields.behaviour.code import explain
from ibmtag.fields.behaviour.digest import digest, words
from ibmtag.fields.behaviour.settings import OF_MAPS, BehaviourSettings
from ibmtag.fields.fish.per_fish import PerFish


@dataclass(frozen=True, eq=False)
class MapFunction:
    """`function(fields, age, **parameters)`. `where` names its file and key in messages."""

    function: Callable[..., Any]
    parameters: Mapping[str, float]
    where: str

    @property
    def fingerprint(self) -> str:
        return digest([self.function, self.parameters])

    def __call__(self, fields: xr.Dataset, age: float) -> Any:
        try:
            return self.function(fields, age, **self.parameters)
        except Exception as error:
            code = getattr(inspect.unwrap(self.function), "__code__", None)
            fault = explain(error, code.co_filename if code else "the function")
            if isinstance(error, AttributeError | KeyError):
                fault += f". The fields are {', '.join(map(str, fields))}; add others under [fields.extra.NAME]."
            raise InputError(f"{self.where}: {fault}") from error

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (cloudpickle.dumps(self.function), self.parameters, self.where)


class Functions(NamedTuple):
    of_maps: dict[str, MapFunction]  # by their key in the table
    per_fish: tuple[PerFish, ...]

    @property
    def all(self) -> list[Any]:
        return [*self.of_maps.values(), *self.per_fish]

    @property
    def field_names(self) -> list[str]:
        """Words that may name fields which the functions read, and which are therefore looked for in the data."""
        names = [*(words(one.function) for one in self.of_maps.values()), *(one.fields for one in self.per_fish)]
        return sorted(set().union(*names))

    @property
    def parameters(self) -> dict[str, float]:
        """Those in force, whether the study sets them or not."""
        return {name: value for one in reversed(self.all) for name, value in one.parameters.items()}

    def describe(self, settings: BehaviourSettings) -> dict[str, tuple[str, str]]:
        """By the name of what each makes: where it comes from, and its parameters."""
        named: dict[str, tuple[Any, Any]] = {
            "taxis" if key == "velocity" else key: (getattr(settings, key), one) for key, one in self.of_maps.items()
        }
        for code, one in zip(settings.per_fish, self.per_fish, strict=True):
            named[f"behaviour '{one.name}'"] = code, one
        return {
            name: (f"function {code}", ", ".join(f"{key} {value:g}" for key, value in one.parameters.items()))
            for name, (code, one) in named.items()
        }


def load_functions(settings: BehaviourSettings, allowed: bool, prefix: str) -> Functions:
    given, functions = settings.parameters, Functions({}, ())
    for key in OF_MAPS:
        if code := getattr(settings, key):
            where = f"{prefix}behaviour.{key}"
            function = code.load(allowed, where)
            functions.of_maps[key] = MapFunction(function, _parameters(function, given, where), where)
    for code in settings.per_fish:
        one = code.load(allowed, f"{prefix}behaviour.per_fish")
        if not isinstance(one, PerFish):
            raise InputError(
                f"{prefix}behaviour.per_fish: {code} is not a per-fish function. Put @ibmtag.per_fish(...) above it, "
                f"or if it is a function of fields and age, name it under one of {', '.join(OF_MAPS)}."
            )
        own = {name: value for name, value in given.items() if name in one.parameters}
        functions = functions._replace(per_fish=(*functions.per_fish, one.with_parameters(**own) if own else one))
    known = functions.parameters
    for name in sorted(given.keys() - known.keys()):
        remedy = suggest(name, known) if known else "Remove it."
        raise InputError(f"{prefix}behaviour.parameters: no function has a parameter '{name}'. {remedy}")
    return functions


def _parameters(function: Any, given: Mapping[str, float], where: str) -> dict[str, float]:
    """The numbers that a function takes after the fields and the age."""
    if isinstance(function, PerFish):
        raise InputError(f"{where}: is a per-fish function. Name it under `per_fish`.")
    try:
        signature = inspect.signature(function)
        taken = signature.bind_partial(None, None).arguments
    except (TypeError, ValueError):
        raise InputError(f"{where}: must be a function of the fields and the age: `def f(fields, age):`.") from None
    parameters: dict[str, Any] = {}
    for name, one in signature.parameters.items():
        if one.kind is one.VAR_KEYWORD:
            parameters |= given
        elif name not in taken and one.kind is not one.VAR_POSITIONAL:
            value = given.get(name, one.default)
            if value is one.empty:
                raise InputError(f"{where}: its parameter '{name}' has no value. Add it to [behaviour.parameters].")
            if isinstance(value, Real) and not isinstance(value, bool):
                parameters[name] = value
    return parameters


def _unpickled(function: bytes, parameters: Mapping[str, float], where: str) -> MapFunction:
    return MapFunction(cloudpickle.loads(function), parameters, where)
