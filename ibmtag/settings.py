"""TOML files parsed once into frozen, typed settings, with errors that name the file and key."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError, ValidationInfo, model_validator

from ibmtag.errors import InputError, suggest
from ibmtag.text import read_text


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


def resolve_path(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder", Path.cwd())
    portable = Path(str(path).replace("\\", "/")).expanduser()  # files written on Windows work everywhere
    return (folder / portable).resolve()


FilePath = Annotated[Path, AfterValidator(resolve_path)]
"""A path in a settings file, made absolute against that file's folder."""

S = TypeVar("S", bound=Settings)


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        remedy = "Correct that line."
        if "\\" in text:
            remedy += " Write Windows paths with / or in 'single quotes'."
        if "“" in text or "”" in text:
            remedy += ' Replace curly quotes with straight ones (").'
        raise InputError(f"{path}: not valid TOML: {error}. {remedy}") from None


def parse_settings(kind: type[S], table: Mapping[str, Any], source: Path) -> S:
    """Validate `table`, which came from the file `source`."""
    try:
        return kind.model_validate(table, context={"folder": source.absolute().parent})
    except ValidationError as error:
        problems = dict.fromkeys(_describe(problem) for problem in error.errors())
        raise InputError("\n".join(f"{source}: {problem}" for problem in list(problems)[:5])) from None


def load_settings(kind: type[S], path: Path) -> S:
    return parse_settings(kind, read_toml(path), path)


def _describe(problem: Mapping[str, Any]) -> str:
    key = ""
    for part in problem["loc"]:
        if isinstance(part, int):
            key += f"[{part + 1}]"
        elif part.replace("-", "_").isidentifier():  # the rest are pydantic's labels for union members
            key += f".{part}"
    if problem["type"] == "missing":
        message = "is missing. Add it."
    elif problem["type"] == "value_error":
        message = str(problem["ctx"]["error"])
    else:
        message = f"{problem['msg'].replace('Input should', 'should')}, not {problem['input']!r:.60}."
    return f"{key.lstrip('.')}: {message}" if key else message
