"""Labelled arrays as tables with one row per element."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike


def from_one(count: int) -> range:
    return range(1, count + 1)


def long_form(labels: Mapping[str, Any], **columns: ArrayLike) -> pd.DataFrame:
    """A label is one text for all rows, or the values along the next axis. Columns broadcast against the axes."""
    axes = {name: pd.Index(values) for name, values in labels.items() if not isinstance(values, str)}
    shape = tuple(len(values) for values in axes.values())
    grid = dict(zip(axes, np.indices(shape), strict=True))
    table = {name: axes[name].take(grid[name].ravel()) if name in grid else value for name, value in labels.items()}
    table |= {name: np.broadcast_to(values, shape).ravel() for name, values in columns.items()}
    return pd.DataFrame(table, index=pd.RangeIndex(int(np.prod(shape))))
