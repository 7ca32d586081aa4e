"""Residuals of recaptures tabulated by period and region, at release and at recapture."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ibmtag.estimators.goodness import residual_table


def regional_residuals(
    released: np.ndarray, counts: np.ndarray, expected: np.ndarray, regions: Sequence[str], periods: Sequence[str]
) -> pd.DataFrame:
    """`released` is (cohort, region), the others (cohort, release region, period, recapture region)."""
    rows = [(region, period) for region in regions for period in periods[: len(released)]]
    columns = [(region, period) for region in regions for period in periods]
    seen, mean = (cells.transpose(1, 0, 3, 2).reshape(len(rows), -1) for cells in (counts, expected))
    table = residual_table(released.T.ravel(), seen, mean, *([" ".join(x) for x in each] for each in (rows, columns)))
    row, column = np.array(rows)[table.cohort.cat.codes], np.array(columns)[table.period.cat.codes]
    for place, (name, values) in enumerate(
        {"release_region": row[:, 0], "recapture_region": column[:, 0], "recapture_period": column[:, 1]}.items()
    ):
        table.insert(2 + place, name, values)
    return table
