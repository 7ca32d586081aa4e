"""Arrays whose frames are made only when they are read, as xarray does with files."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing


def lazy_frames(shape: tuple[int, ...], frame: Callable[..., NDArray], dtype: type = np.float32) -> Any:
    """Data for an `xr.Variable`. `frame` takes an index for each axis but the last two, and must pickle."""
    return indexing.LazilyIndexedArray(_LazyFrames(shape, frame, dtype))


class _LazyFrames(BackendArray):
    def __init__(self, shape: tuple[int, ...], frame: Callable[..., NDArray], dtype: type) -> None:
        self.shape, self.frame, self.dtype = shape, frame, np.dtype(dtype)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple) -> NDArray:
        picks = [np.arange(size)[part] for size, part in zip(self.shape, key, strict=True)]
        *leading, rows, columns = (np.atleast_1d(pick) for pick in picks)
        values = np.empty([pick.size for pick in picks], self.dtype)
        for place in np.ndindex(values.shape[:-2]):
            frame = self.frame(*(int(pick[index]) for pick, index in zip(leading, place, strict=True)))
            values[place] = frame.take(rows, 0).take(columns, 1)
        return values.reshape([pick.size for pick in picks if pick.ndim])
