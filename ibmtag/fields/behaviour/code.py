"""How a study names users' code, and the one place where a file of it is run."""

import importlib
import linecache
import sys
import traceback
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle
from pydantic import ValidationInfo
from pydantic_core import core_schema

from ibmtag.common import limits
from ibmtag.common.errors import InputError, suggest
from ibmtag.common.settings import resolve_path
from ibmtag.common.text import read_text
from ibmtag.fields.behaviour.digest import digest
from ibmtag.fields.fish.per_fish import PerFish

SOURCE_CHARACTERS = 5_000_000
_IN_PYTHON = "given in Python: "
_MODULE = "ibmtag_behaviour"
# A study is copied by way of plain text, so a function that was given in Python is found again by its text.
_given: dict[str, Any] = {}


@dataclass(frozen=True)
class Code:
    """A function: "file.py:name", the name of a behaviour that ibmtag ships, or the function itself.

    Parsing one opens no file, so a study that is read from results runs nothing.
    """

    text: str
    function: Any = field(default=None, compare=False, repr=False)

    @classmethod
    def parse(cls, value: Any, info: ValidationInfo) -> "Code":
        if isinstance(value, Code):
            return value
        if isinstance(value, str) and (value.startswith(_IN_PYTHON) or value.isidentifier()):
            return cls(value, _given.get(value))
        if callable(value) or isinstance(value, PerFish):
            name = getattr(value, "name", None) or getattr(value, "__name__", "function")
            text = f"{_IN_PYTHON}{name} ({digest(getattr(value, 'fingerprint', value))[:12]})"
            while _given.setdefault(text, value) is not value:
                text += "'"
            return cls(text, value)
        file, _, name = str(value).rpartition(":")
        if not (file.lower().endswith(".py") and name.strip().isidentifier()):
            raise ValueError(f'{value!r:.60} does not name a function. Write its file and name, as in "fish.py:swim".')
        return cls(f"{resolve_path(Path(file), info)}:{name.strip()}")

    def load(self, allowed: bool, key: str) -> Any:
        """What it names. `key` names the settings file and key in messages."""
        if self.function is not None:
            return self.function
        if self.text.startswith(_IN_PYTHON):
            raise InputError(f'{key}: this function was {self.text}. Give it again, or name it as "fish.py:swim".')
        file, _, name = self.text.rpartition(":")
        if not file:
            shipped = vars(importlib.import_module("ibmtag.behaviours"))
            found = {name: one for name, one in shipped.items() if isinstance(one, PerFish)}
            if name not in found:
                raise InputError(
                    f"{key}: ibmtag ships no '{name}'. {suggest(name, found)} For yours, write \"fish.py:{name}\"."
                )
            return found[name]
        if not allowed:
            raise InputError(
                f"{key}: names Python code in {file}, which can do anything that you can on this computer. Read it, "
                "and if you trust it add --allow-code (in Python, allow_code=True)."
            )
        try:
            source = read_text(Path(file))
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        limits.require_within(len(source), SOURCE_CHARACTERS, f"{key}: characters in {file}", "Keep data in fields.")
        try:
            defined = _run(file, source)
        except (Exception, SystemExit) as error:
            raise InputError(f"{key}: {explain(error, file)}") from error
        if name not in defined:
            own = [name for name, one in defined.items() if callable(one) or isinstance(one, PerFish)]
            raise InputError(f"{key}: {file} defines no '{name}'. {suggest(name, own) if own else 'Define it there.'}")
        return defined[name]

    def __str__(self) -> str:
        return self.text

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self.text, cloudpickle.dumps(self.function))

    def __deepcopy__(self, _: Any) -> "Code":
        return self

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: Any) -> core_schema.CoreSchema:
        return core_schema.with_info_plain_validator_function(
            cls.parse, serialization=core_schema.plain_serializer_function_ser_schema(str)
        )


def explain(error: BaseException, file: str) -> str:
    """What went wrong in users' code, and on which line of their file."""
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    problem = str(error)
    if isinstance(error, SyntaxError) and error.filename == file:
        lines, problem = [error.lineno], error.msg
    place = f", line {lines[-1]} (`{linecache.getline(file, lines[-1] or 0).strip():.100}`)" if lines else ""
    return f"{file}{place}: {type(error).__name__}: {problem:.400}"


def _restored(text: str, pickled: bytes) -> Code:
    function = cloudpickle.loads(pickled)
    if function is not None:
        _given[text] = function
    return Code(text, function)


@lru_cache(maxsize=16)
def _run(file: str, source: str) -> dict[str, Any]:
    """The same text gives the same functions, which are then compiled only once. They pickle by value."""
    linecache.cache[file] = (len(source), None, source.splitlines(keepends=True), file)
    module, folder, before = ModuleType(_MODULE), Path(file).parent, set(sys.modules)
    module.__file__ = file
    sys.modules[_MODULE] = module
    sys.path.append(str(folder))
    try:
        exec(compile(source, file, "exec"), vars(module))
    finally:
        sys.path.remove(str(folder))
        del sys.modules[_MODULE]
    for name in sys.modules.keys() - before:  # workers cannot import the modules beside the file
        if Path(getattr(sys.modules[name], "__file__", None) or "/").parent in (folder, folder / name):
            cloudpickle.register_pickle_by_value(sys.modules[name])
    return vars(module)
