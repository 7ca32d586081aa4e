"""Sparse sums of integers. They add exactly, so the order and size of chunks cannot change a result."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

ONE = 2**32  # a probability of 1 in fixed point


class Sums(NamedTuple):
    keys: NDArray[np.int64]  # flat indices into a dense array; a key may occur more than once
    values: NDArray[Any]  # one row per key; floats add in the order given, and so not exactly

    def dense(self, shape: tuple[int, ...]) -> NDArray[np.float64]:
        """The sums as ordinary numbers, shaped `shape` plus the shape of a row."""
        keys, values = add([self])
        array = np.zeros((int(np.prod(shape)), *values.shape[1:]))
        array[keys] = values
        array /= ONE
        return array.reshape(*shape, *values.shape[1:])


Partial = Mapping[str, Sums]
"""The tallies of some of the particles, by name."""


def add(terms: Iterable[Sums]) -> Sums:
    """Sums with ascending keys, each once. The terms may be large, so they are added in place and not joined."""
    terms = list(terms)
    if len(terms) == 1 and _ascending(terms[0].keys):
        return terms[0]
    keys, rows = np.unique(np.concatenate([term.keys for term in terms]), return_inverse=True)
    values = np.zeros((keys.size, *terms[0].values.shape[1:]), np.result_type(*{term.values.dtype for term in terms}))
    for term, own in zip(
        terms, np.split(rows, np.cumsum([term.keys.size for term in terms[:-1]], dtype=int)), strict=True
    ):
        if own.size and _ascending(own) and own[-1] - own[0] == own.size - 1:
            values[own[0] : own[-1] + 1] += term.values
        else:
            np.add.at(values, own, term.values)
    return Sums(keys, values)


def _ascending(keys: NDArray[np.integer]) -> bool:
    return bool((np.diff(keys) > 0).all())


def merge(*partials: Partial) -> Partial:
    names = sorted({name for partial in partials for name in partial})
    return {name: add(partial[name] for partial in partials if name in partial) for name in names}


def count(bins: NDArray[np.intp], weights: NDArray[np.float64], size: int) -> NDArray[np.int64]:
    """Sum probabilities by bin. Exact up to 2**21 particles, since every partial sum is then a whole float."""
    scaled = weights * ONE
    return np.bincount(bins, np.rint(scaled, out=scaled), size).astype(np.int64)


def nonzero(keys: NDArray[np.int64], values: NDArray[np.int64]) -> Sums:
    """Keep the keys whose row of `values` is not all zero."""
    used = values.reshape(keys.size, -1).any(axis=1) if keys.size else np.zeros(0, bool)
    return Sums(keys.ravel()[used], values.reshape(keys.size, *values.shape[keys.ndim :])[used])
