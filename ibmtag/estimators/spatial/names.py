"""Labels of regions and periods, the parameter names made of them, and a name for a data set."""

import hashlib
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ibmtag.common.errors import InputError

ELSEWHERE = "elsewhere"  # all that lies outside a study's regions


def labels(given: Iterable[object], what: str, count: int | None = None) -> tuple[str, ...]:
    """Distinct labels as text; 1, 2, ... where none are given."""
    names = tuple(str(name) for name in given) or tuple(str(number + 1) for number in range(count or 0))
    if not names or len(set(names)) != len(names) or len(names) != (count or len(names)):
        raise InputError(f"{what}: needs {count or 'one or more'} different names, not {list(names)!r:.200}.")
    return names


def parameter(symbol: str, *where: str) -> str:
    """As in M, F[west] or m[west>east,2010]."""
    return f"{symbol}[{','.join(where)}]" if where else symbol


def route(origin: str, destination: str) -> str:
    return f"{origin}>{destination}"


def fingerprint(*parts: ArrayLike) -> str:
    """Equal for equal data."""
    digest = hashlib.sha256()
    for part in map(np.asarray, parts):
        digest.update(f"{part.shape}".encode() + (part + 0.0).tobytes())
    return digest.hexdigest()
