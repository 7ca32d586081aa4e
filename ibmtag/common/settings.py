"""TOML files parsed once into frozen, typed settings, with errors that name the file and key."""

import datetime
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from ibmtag.common.dates import to_datetime64, to_seconds
from ibmtag.common.errors import InputError, suggest
from ibmtag.common.text import read_text
from ibmtag.common.units import per_month

# In the words of TOML, where pydantic speaks of Python's types.
_EXPECTED = {
    "tuple_type": "a list in [square brackets]",
    "model_type": "one table of keys, under a [heading] or as { key = value }",
    "path_type": "one path in quotes",
    "string_type": "text in quotes",
    **dict.fromkeys(["float_type", "float_parsing"], "a number"),
    **dict.fromkeys(["int_type", "int_parsing", "int_from_float"], "a whole number"),
    **dict.fromkeys(["bool_type", "bool_parsing"], "true or false"),
}
_UNION_LABELS = {"float", "int", "str", "bool", "constrained-float", "constrained-int", "constrained-str"}


_DOTTED = re.compile(r"[1-9]\d{0,2}\.\d\d0")


class _Dotted(float):
    """A number written as 20.000, which is twenty thousand in much of the world."""


def refuse_dotted(count: Any) -> Any:
    """For a number of things, which nobody writes with three decimals."""
    if isinstance(count, _Dotted) or (isinstance(count, str) and _DOTTED.fullmatch(count.strip())):
        small = float(count)
        raise ValueError(f"{small:.3f} may mean {small:g} or {1000 * small:.0f}. Write one of those.")
    return count


class Settings(BaseModel):
    """A table of a settings file. Give each key a `description`; validators raise ValueError with the remedy."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        if isinstance(table, Mapping):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in table:
                if key not in known:
                    raise ValueError(f"unknown key '{key}'. {suggest(str(key), known)}")
        return table

    @field_validator("*", mode="wrap")
    @classmethod
    def _refuse_misread_numbers(cls, value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        parsed = validate(value)
        if isinstance(value, bool) and not isinstance(parsed, bool):
            raise ValueError(f"should be a number, not {str(value).lower()}.")
        listed = isinstance(value, list) and isinstance(parsed, list | tuple)
        for given, read in zip(value, parsed, strict=False) if listed else [(value, parsed)]:
            if isinstance(read, int):
                refuse_dotted(given)
        return parsed


def resolve_path(path: Path, info: ValidationInfo) -> Path:
    if re.search(r"[\b\t\n\f\r]", str(path)):  # in double quotes, the \n of data\new.nc is a line break
        raise ValueError(f"{str(path)!r} has lost a backslash. Write Windows paths with / or in 'single quotes'.")
    folder = (info.context or {}).get("folder", Path.cwd())
    portable = Path(str(path).replace("\\", "/")).expanduser()  # files written on Windows work everywhere
    return (folder / portable).resolve()


FilePath = Annotated[Path, AfterValidator(resolve_path)]
"""A path in a settings file, made absolute against that file's folder."""

Date = Annotated[datetime.datetime, BeforeValidator(lambda date: to_datetime64(to_seconds(date)).item())]
"""A date in UTC. Left to itself, pydantic reads "20080115" as seconds since 1970."""

PerMonth = Annotated[float, BeforeValidator(per_month)]
"""An instantaneous rate: a number per month, or text with units, as in "0.1/year"."""

S = TypeVar("S", bound=Settings)


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text, parse_float=lambda word: (_Dotted if _DOTTED.fullmatch(word) else float)(word))
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        remedy = f"Correct that line: `{line:.80}`." if line else "Correct that line."
        if re.search(r"= *-?\d+,\d", line):
            remedy += " Write numbers with a decimal point and no commas, as in 1.5 or 20000."
        if "\\" in text:
            remedy += " Write Windows paths with / or in 'single quotes'."
        if "“" in text or "”" in text:
            remedy += ' Replace curly quotes with straight ones (").'
        raise InputError(f"{path}: not valid TOML: {error}. {remedy}") from None


def merged(table: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Tables merge key by key, and anything else is replaced."""
    both = {key for key in changes if isinstance(changes[key], Mapping) and isinstance(table.get(key), Mapping)}
    return {**table, **changes, **{key: merged(table[key], changes[key]) for key in both}}


def parse_settings(kind: type[S], table: Mapping[str, Any], source: Path) -> S:
    """Validate `table`, which came from the file `source`."""
    try:
        return kind.model_validate(table, context={"folder": source.absolute().parent})
    except ValidationError as error:
        problems: dict[str, str] = {}
        for problem in error.errors():  # a key that takes several types fails once for each
            if (key := _key(problem)) not in problems or problem["type"] not in _EXPECTED:
                problems[key] = f"{source}: {key}{': ' if key else ''}{_fault(problem)}"
        raise InputError("\n".join(list(problems.values())[:5])) from None


def _key(problem: Mapping[str, Any]) -> str:
    key = ""
    for part in problem["loc"]:
        if isinstance(part, int):
            key += f"[{part + 1}]"
        elif part.replace("-", "_").isidentifier() and part not in _UNION_LABELS:
            key += f".{part}"
    return key.lstrip(".")


def _fault(problem: Mapping[str, Any]) -> str:
    kind = problem["type"]
    if kind == "missing":
        return "is missing. Add it."
    if kind == "value_error":
        return str(problem["ctx"]["error"])
    if kind == "too_short":
        return f"should list at least {problem['ctx']['min_length']}."
    if kind == "too_long":
        return f"should list at most {problem['ctx']['max_length']}."
    wanted = f"should be {_EXPECTED[kind]}" if kind in _EXPECTED else problem["msg"].replace("Input should", "should")
    return f"{wanted}, not {problem['input']!r:.60}."
