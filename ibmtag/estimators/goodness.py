"""How well expected counts match observed ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from ibmtag.estimators.multinomial import with_never_seen

LEAST_EXPECTED = 2.0  # the rule of Brownie et al. (1985)


@dataclass(frozen=True)
class ChiSquare:
    """Pearson's test; `pooled` is the number of cells lost by pooling sparse ones."""

    statistic: float
    df: int
    pooled: int = 0

    @property
    def p_value(self) -> float:
        return float(chdtrc(self.df, self.statistic)) if self.df > 0 else np.nan

    @property
    def c_hat(self) -> float:
        return self.statistic / self.df if self.df > 0 else np.nan


def chi_square(released: np.ndarray, counts: np.ndarray, expected: np.ndarray, n_parameters: int) -> ChiSquare:
    """Pearson's test on cohorts by columns. Sparse cells join their earlier neighbours in the same cohort."""
    statistic, cells, unpooled = 0.0, 0, 0
    for seen, fitted in zip(with_never_seen(released, counts), with_never_seen(released, expected), strict=True):
        possible = np.flatnonzero(fitted > 1e-12)
        groups = _pool(np.column_stack([seen, fitted])[possible[::-1]])
        statistic += sum((observed - mean) ** 2 / mean for observed, mean in groups)
        cells += max(len(groups) - 1, 0)
        unpooled += max(len(possible) - 1, 0)
    return ChiSquare(float(statistic), max(cells - n_parameters, 0), unpooled - cells)


def _pool(cells: np.ndarray) -> list[np.ndarray]:
    """Sum successive rows of (observed, expected) until each sum expects enough."""
    groups: list[np.ndarray] = []
    for cell in cells:
        if groups and groups[-1][1] < LEAST_EXPECTED:
            groups[-1] = groups[-1] + cell
        else:
            groups.append(cell)
    if len(groups) > 1 and groups[-1][1] < LEAST_EXPECTED:
        groups[-2:] = [groups[-2] + groups[-1]]
    return groups


def residual_table(
    released: np.ndarray, counts: np.ndarray, expected: np.ndarray, cohorts: Sequence[str], columns: Sequence[str]
) -> pd.DataFrame:
    """Pearson residuals of the cells in which recaptures are expected."""
    row, column = np.nonzero(expected > 1e-12)
    seen, mean = counts[row, column], expected[row, column]
    variance = np.maximum(mean * (1 - mean / released[row]), 1e-12)
    return pd.DataFrame(
        {
            "cohort": pd.Categorical.from_codes(row, _distinct(cohorts), ordered=True),
            "period": pd.Categorical.from_codes(column, _distinct(columns), ordered=True),
            "observed": seen,
            "expected": mean,
            "residual": (seen - mean) / np.sqrt(variance),
        }
    )


def _distinct(labels: Sequence[str]) -> list[str]:
    return list(labels) if len(set(labels)) == len(labels) else [f"{x} ({n})" for n, x in enumerate(labels, 1)]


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
