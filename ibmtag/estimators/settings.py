"""A model's name and options, and the text that they are written as. Settings know nothing of fitting."""

import json
import re
import tomllib
from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from pydantic import Field

from ibmtag.common.errors import InputError
from ibmtag.common.settings import Settings


class ModelSettings(Settings):
    model: str = Field(description="The model's name.")

    figures: ClassVar[Literal["", "by region", "by month"]] = ""  # those that its fits have beside the usual ones

    @classmethod
    def takes(cls, model: str, option: str) -> bool:
        """Whether the model of that name has the option."""
        return option in [field.alias or name for name, field in cls.model_fields.items()]

    @classmethod
    def wants(cls, table: Mapping[str, Any], option: str) -> bool:
        """Whether an option that is meant for several models should go to the one with these options."""
        return cls.takes(table["model"], option)

    @property
    def label(self) -> str:
        """The name, and the options that differ from their defaults; `parse_model` reads it back."""
        options = self.model_dump(mode="json", exclude_defaults=True, exclude={"model"}, by_alias=True)
        return ",".join([self.model, *(f"{key}={_written(value)}" for key, value in options.items())])

    @property
    def tabulation(self) -> str:
        """Models of one family have comparable likelihoods for the same data when this is equal."""
        return ""

    def nested_in(self, other: "ModelSettings", data: Any) -> bool:
        """Whether this model is a special case of `other`, for these data."""
        return False


def model_table(model: object) -> dict[str, Any]:
    if isinstance(model, ModelSettings):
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
        depth += (token in ("[", "{", "(")) - (token in ("]", "}", ")"))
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
