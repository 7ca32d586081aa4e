"""One model fitted to one data set."""

import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from html import escape
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from ibmtag.common.errors import InputError, suggest
from ibmtag.common.text import plain_data
from ibmtag.estimators.estimates import LEVEL, Estimates, Status
from ibmtag.estimators.goodness import ChiSquare
from ibmtag.estimators.groups import GroupedRecaptures
from ibmtag.estimators.recaptures import Recaptures
from ibmtag.estimators.settings import ModelSettings
from ibmtag.tables import write_csv


class Displayed:
    """Prints, and shows in a notebook, as its `_blocks`: paragraphs and tables."""

    def _blocks(self) -> list[str | pd.DataFrame]:
        raise NotImplementedError

    def _opening(self) -> list[str]:
        return []

    def body(self) -> str:
        """The printout without its opening lines on the data."""
        return "\n\n".join(block if isinstance(block, str) else _text(block) for block in self._blocks() if len(block))

    def __repr__(self) -> str:
        return "\n\n".join(filter(None, [*self._opening(), self.body()]))

    def _repr_html_(self) -> str:
        return "\n".join(
            f"<p>{escape(block).replace(chr(10), '<br>')}</p>"
            if isinstance(block, str)
            else block.map(written).to_html(index=False, border=0)
            for block in [*self._opening(), *self._blocks()]
            if len(block)
        )


def written(value: Any) -> str:
    """Numbers to four decimals, or four figures when very small or large; nothing for a missing one."""
    if not isinstance(value, float):
        return "" if value is None or value is pd.NA else str(value)
    if np.isnan(value):
        return ""
    return f"{value:.4f}" if value == 0 or 0.001 <= abs(value) < 1e5 else f"{value:.3e}"


def decimals(values: pd.Series, places: int, unit: str = "") -> pd.Series:
    return values.map(lambda value: "" if pd.isna(value) else f"{value:.{places}f}{unit}")


def _text(table: pd.DataFrame) -> str:
    columns = []
    for place, name in enumerate(table):
        cells = [str(name), *map(written, table[name].tolist())]
        words = place == 0 or any(cell[:1].isalpha() for cell in cells[1:])
        width = max(map(len, cells))
        columns.append([cell.ljust(width) if words else cell.rjust(width) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


NUMBERS = ["estimate", "se", "lower", "upper"]


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Displayed):
    """One model fitted to one data set, as `fit` returns it.

    Print it, index it by parameter (`fit["S1"].estimate`), or convert it with `to_frame` or `to_dict`.

    Attributes
    ----------
    model : Model
        The model and its options.
    data
        What it was fitted to.
    released, recaptured : float
        The totals of the data as they were read.
    chi_square : ChiSquare or None
        Pearson's `statistic`, `df` and `p_value`. Cells that expect fewer than 2 tags are pooled with earlier ones.
    residuals : DataFrame or None
        The observed and expected count of each cell, and its Pearson residual.
    notes : tuple of str
        What a reader should know of the fit as a whole.
    """

    model: ModelSettings
    data: Any  # has a `fingerprint`, equal for data whose likelihoods can be compared
    result: Estimates  # without a batch axis
    sample_size: float  # tags released, for AICc
    chi_square: ChiSquare | None = None
    residuals: pd.DataFrame | None = None  # observed, expected and residual, after the columns that name the cell
    notes: tuple[str, ...] = ()
    remarks: Mapping[str, str] = field(default_factory=dict)  # by parameter: why there is no number, or a flag on it
    intervals: str = "Wald"
    extras: Mapping[str, Any] = field(default_factory=dict)  # further keys of `to_dict`
    inflation: float | None = None  # a c-hat given by the user
    released: float = np.nan
    recaptured: float = np.nan
    opening: tuple[str, ...] = ()  # what was read

    @property
    def basis(self) -> tuple[str, str]:
        """Equal for fits whose likelihoods can be compared. A table of recaptures is kept as it was fitted."""
        return self.data.fingerprint, "" if isinstance(
            self.data, Recaptures | GroupedRecaptures
        ) else self.model.tabulation

    @property
    def converged(self) -> bool:
        """Whether a maximum was found. If not, there are no estimates."""
        return bool(self.result.converged)

    @property
    def log_likelihood(self) -> float:
        """At the estimates; NaN if the fit did not converge."""
        return float(self.result.log_likelihood) if self.converged else np.nan

    @property
    def n_parameters(self) -> int:
        """Confounded parameters count once."""
        return int(self.result.n_parameters)

    @property
    def aic(self) -> float:
        """Akaike's criterion: lower is better, among fits to the same data."""
        return float(self.result.aic)

    @property
    def aicc(self) -> float:
        """AIC corrected for small samples, with the tags released as the sample size."""
        k = self.n_parameters
        return self.aic + 2 * k * (k + 1) / (self.sample_size - k - 1) if self.sample_size > k + 1 else np.nan

    @property
    def c_hat(self) -> float:
        """Overdispersion: as given, or else the chi-square over its degrees of freedom."""
        return self.inflation or (self.chi_square.c_hat if self.chi_square else np.nan)

    @property
    def qaic(self) -> float:
        """AIC allowing for this fit's own `c_hat`. To rank models, `compare` uses one for all."""
        return self.qaic_at(self.c_hat)

    def qaicc_at(self, c_hat: float) -> float:
        """QAIC with the small-sample term of AICc."""
        return self.qaic_at(c_hat) + self.aicc - self.aic

    def qaic_at(self, c_hat: float) -> float:
        """A c-hat below 1 counts as 1."""
        return float(2 * self.n_parameters - 2 * self.log_likelihood / np.maximum(c_hat, 1))

    @property
    def covariance(self) -> pd.DataFrame:
        """Of the parameters that have estimates."""
        known = self.result.status == Status.ESTIMATED
        names = np.array(self.result.names)[known]
        matrix = np.nan if self.result.covariance is None else self.result.covariance[np.ix_(known, known)]
        return pd.DataFrame(matrix, index=names, columns=names)

    def inflated(self, c_hat: float) -> Self:
        """With variances multiplied by `c_hat`, and Wald intervals to match."""
        if not 1 <= c_hat < np.inf:
            raise InputError(f"c_hat: {c_hat:g} is not an overdispersion. Give a number of 1 or more.")
        factor, old = c_hat / (self.inflation or 1), self.result
        covariance = None if old.covariance is None else old.covariance * factor
        result = replace(old, spread=old.spread * factor**0.5, covariance=covariance, limits=None)
        return replace(self, result=result, inflation=c_hat, intervals="Wald")

    def to_frame(self) -> pd.DataFrame:
        """One row to a parameter. Where there is no number, `note` says why."""
        names = pd.Index(self.result.names, name="parameter")
        table = pd.DataFrame({column: getattr(self.result, column) for column in NUMBERS}, index=names)
        return table.assign(note=[self._note(place, name) for place, name in enumerate(names)])

    def __getitem__(self, name: str) -> pd.Series:
        if name not in self.result.names:
            raise KeyError(f"{self.model.label} has no parameter '{name}'. {suggest(str(name), self.result.names)}")
        return self.to_frame().loc[name]

    def to_dict(self) -> dict[str, Any]:
        """What `ibmtag fit --json` prints. Missing numbers are None."""
        test = self.chi_square
        scores = ("converged", "log_likelihood", "n_parameters", "aic", "aicc", "qaic", "c_hat")
        return plain_data(
            {
                "model": self.model.model,
                "label": self.model.label,
                "released": self.released,
                "recaptured": self.recaptured,
                "read": self.opening,
                **{name: getattr(self, name) for name in scores},
                "chi_square": test and asdict(test) | {"p_value": test.p_value},
                "intervals": self.intervals,
                "estimates": self.to_frame().to_dict("index"),
                "notes": self.notes,
                **self.extras,
            }
        )

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write the estimates, their covariance and the residuals as CSV files in a folder."""
        Path(folder).mkdir(parents=True, exist_ok=True)
        write_csv(self.to_frame().reset_index(), Path(folder, "estimates.csv"))
        if self.result.covariance is not None:
            write_csv(self.covariance.reset_index(names="parameter"), Path(folder, "covariance.csv"))
        if self.residuals is not None:
            write_csv(self.residuals, Path(folder, "residuals.csv"))

    def _note(self, place: int, name: str) -> str:
        verdict = {
            Status.BOUNDARY: f"at the boundary of {self.result.value[place]:.4g}",
            Status.NOT_ESTIMABLE: "not estimable",
            Status.NOT_CONVERGED: "did not converge",
        }.get(self.result.status[place])
        return ": ".join(filter(None, [verdict, self.remarks.get(name) if self.converged else None]))

    def _opening(self) -> list[str]:
        return ["\n".join(self.opening)] if self.converged else []

    def _blocks(self) -> list[str | pd.DataFrame]:
        title = f"Model {self.model.label}"
        if not self.converged:
            failure = "The fit did not converge, so there are no estimates. Try a model with fewer parameters."
            return [title, "\n".join([failure, *self.notes])]
        table = self.to_frame().reset_index()
        criteria = {"AIC": self.aic, "AICc": self.aicc, "QAIC": self.qaic, "c-hat": self.c_hat}
        lines = [
            f"Log-likelihood {self.log_likelihood:.3f} with {self.n_parameters} parameters",
            ", ".join(f"{name} {value:.2f}" for name, value in criteria.items() if np.isfinite(value)),
        ]
        if (test := self.chi_square) and test.df:
            pooled = f" ({test.pooled} sparse cells pooled)" if test.pooled else ""
            lines.append(f"Chi-square {test.statistic:.2f} on {test.df} df, p = {test.p_value:.3g}{pooled}")
        elif test:
            lines.append("No degrees of freedom are left to test the fit or to estimate c-hat.")
        widened = f", widened for a c-hat of {self.inflation:g}" if self.inflation else ""
        lines.append(f"Intervals: {LEVEL:.0%}, {self.intervals}{widened}")
        return [title, table if table.note.any() else table.drop(columns="note"), "\n".join([*lines, *self.notes])]
