"""A name for all that a user's function depends on, so that a run never resumes with other code."""

import dis
import hashlib
import inspect
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_NAMING = ("LOAD_ATTR", "LOAD_METHOD", "LOAD_CONST")
_INSTALLED = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})


def digest(value: Any) -> str:
    """Of the code, its defaults, and the values and functions that it refers to. It is the same in every process."""
    found = hashlib.sha256()
    for piece in _pieces(value, {}):
        found.update(piece if isinstance(piece, bytes) else piece.encode("utf-8", "replace"))
        found.update(b"\0")
    return found.hexdigest()


def words(function: Any) -> set[str]:
    """The attributes and quoted words in a function's code, which is how it names fields."""
    code = getattr(inspect.unwrap(getattr(function, "func", function)), "__code__", None)
    used = [one.argval for one in (_instructions(code) if code else ()) if one.opname in _NAMING]
    return {word for one in used for word in (one if isinstance(one, tuple) else [one]) if isinstance(word, str)}


def _pieces(value: Any, seen: dict[int, Any]) -> Iterator[str | bytes]:
    value = inspect.getattr_static(value, "py_func", value)  # what numba compiled
    if value is None or isinstance(value, str | bytes | int | float | complex | np.generic | Path):
        yield repr(value)
    elif isinstance(value, set | frozenset):
        yield from sorted(digest(item) for item in value)
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield from (f"{value.dtype}{value.shape}", value.tobytes())
    elif isinstance(value, tuple) or id(value) not in seen:
        seen[id(value)] = value  # kept, so that no other object takes its id
        yield type(value).__name__
        for part in _parts(value):
            yield from _pieces(part, seen)


def _parts(value: Any) -> list[Any]:
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, value.co_varnames, value.co_consts]
    if isinstance(value, ModuleType):
        public = {name: item for name, item in vars(value).items() if not name.startswith("__")}
        return [value.__name__] if _is_installed(value.__name__) else [public]
    if isinstance(value, FunctionType | type) and _is_installed(value.__module__):
        return [value.__module__, value.__qualname__, getattr(value, "__code__", None)]
    if isinstance(value, FunctionType):
        names = [one.argval for one in _instructions(value.__code__) if one.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
        named = {name: value.__globals__[name] for name in names if name in value.__globals__}
        enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, named, enclosed]
    if isinstance(value, type):
        return [item for name, item in vars(value).items() if not name.startswith("__") or inspect.isfunction(item)]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, list | tuple | np.ndarray):
        return list(value)
    if hasattr(value, "to_numpy"):  # a table or a labelled array
        return [value.to_numpy()]
    if _is_installed(type(value).__module__):
        text = repr(value)
        return [] if " at 0x" in text else [text]
    return [type(value), getattr(value, "__dict__", None)]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _is_installed(module: str | None) -> bool:
    top = (module or "").partition(".")[0]
    file = getattr(sys.modules.get(top), "__file__", None) or ""
    return top == "ibmtag" or top in sys.stdlib_module_names or (top != "__main__" and file.startswith(_INSTALLED))
