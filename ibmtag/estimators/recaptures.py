"""The table that one-region models are fitted to."""

from __future__ import annotations  # or help() spells out ArrayLike in full

import hashlib
from collections.abc import Sequence
from string import ascii_lowercase
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ibmtag.common import limits
from ibmtag.common.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


def part_name(part: int, parts: int) -> str:
    """The suffix of a part of a period: none for whole periods, then a, b, ..., or .1, .2, ... past the alphabet."""
    if parts == 1:
        return ""
    return ascii_lowercase[part] if parts <= len(ascii_lowercase) else f".{part + 1}"


class Recaptures:
    """Tags released at the start of each period, and how many of them came back in each period or part of one.

    Row i of `counts` is the cohort released at the start of period i; a period without a release is a row of zeros.
    There are `parts` columns to a period. Counts may be fractional, and NaN before release. `labels` names the
    periods, and `source` names the table in messages.
    """

    def __init__(
        self,
        released: ArrayLike,
        counts: ArrayLike,
        parts: int = 1,
        labels: Sequence[object] | None = None,
        source: str = "recaptures",
    ) -> None:
        self.source = str(source)
        try:
            self.released = np.array(released, dtype=float)
            self.counts = np.array(counts, dtype=float)
        except (TypeError, ValueError):
            raise self._error("releases and counts must be numbers, in rows of equal length.") from None
        self._check_shape(parts)
        self.parts = int(parts)
        self.labels = tuple(map(str, range(1, self.periods + 1) if labels is None else labels))
        if len(self.labels) != self.periods:
            raise self._error(f"{len(self.labels)} labels for {self.periods} periods. Give one for each period.")
        self.counts[np.isnan(self.counts) & ~self.at_liberty] = 0
        self._check_cells()
        self.released.flags.writeable = self.counts.flags.writeable = False

    @property
    def cohorts(self) -> int:
        return len(self.released)

    @property
    def periods(self) -> int:
        return self.counts.shape[1] // self.parts

    @property
    def columns(self) -> list[str]:
        return [label + part_name(part, self.parts) for label in self.labels for part in range(self.parts)]

    @property
    def at_liberty(self) -> np.ndarray:
        """Which cells lie at or after their cohort's release."""
        return np.arange(self.counts.shape[1]) >= self.parts * np.arange(self.cohorts)[:, None]

    @property
    def fingerprint(self) -> str:
        """Equal for tables whose likelihoods can be compared."""
        used = self.released > 0
        content = np.column_stack([np.flatnonzero(used), self.released[used], self.counts[used]]) + 0.0
        return hashlib.sha256(f"{self.parts} {content.shape}".encode() + content.tobytes()).hexdigest()

    def pooled(self) -> Recaptures:
        """The same recaptures by whole periods."""
        counts = self.counts.reshape(self.cohorts, self.periods, self.parts).sum(-1)
        return Recaptures(self.released, counts, 1, self.labels, self.source)

    def to_frame(self) -> pd.DataFrame:
        """One row to a cohort, empty before its release."""
        import pandas as pd

        cells = np.column_stack([self.released, np.where(self.at_liberty, self.counts, np.nan)])
        cohorts = pd.Index(self.labels[: self.cohorts], name="cohort")
        return pd.DataFrame(cells, index=cohorts, columns=["released", *self.columns])

    def __repr__(self) -> str:
        return self.to_frame().to_string(na_rep="", float_format="{:.10g}".format)

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(na_rep="", float_format="{:.10g}".format)

    def _error(self, message: str) -> InputError:
        return InputError(f"{self.source}: {message}")

    def _check_shape(self, parts: int) -> None:
        if self.released.ndim != 1 or self.counts.ndim != 2 or len(self.counts) != self.cohorts or not self.counts.size:
            raise self._error(
                f"releases of shape {self.released.shape} do not match counts of shape {self.counts.shape}. "
                "Give one number released and one row of recaptures for each cohort."
            )
        columns = self.counts.shape[1]
        if parts < 1 or parts != int(parts) or columns % parts:
            raise self._error(f"{columns} columns are not whole periods of {parts} parts. Give every period each part.")
        if self.cohorts > columns // parts:
            raise self._error(
                f"{self.cohorts} cohorts but only {columns // parts} periods of recaptures. "
                "Leave out the cohorts released after the last period."
            )
        limits.require_within(columns, limits.PERIODS, f"{self.source}: columns", "Use longer periods.")

    def _check_cells(self) -> None:
        for cohort in np.flatnonzero(~np.isfinite(self.released) | (self.released < 0)):
            raise self._error(
                f"cohort {self.labels[cohort]}: {self.released[cohort]:g} released. Give a number of 0 or more."
            )
        for wrong, problem in (
            (~np.isfinite(self.counts), "is not a count. Write 0 for no recaptures."),
            (self.counts < 0, "is a negative count. Correct it."),
            ((self.counts > 0) & ~self.at_liberty, "recaptured before release. Check the row's alignment."),
        ):
            for cohort, column in np.argwhere(wrong):
                cell = f"cohort {self.labels[cohort]}, period {self.columns[column]}"
                raise self._error(f"{cell}: {self.counts[cohort, column]:g} {problem}")
        running = self.counts.cumsum(1)
        for cohort, column in np.argwhere(running > self.released[:, None] * (1 + 1e-9)):
            raise self._error(
                f"cohort {self.labels[cohort]}, period {self.columns[column]}: more recaptures "
                f"({running[cohort, column]:g} by then) than releases ({self.released[cohort]:g}). Correct the row."
            )
        if not self.released.any():
            raise self._error("no tags were released. Give the number released in each cohort.")
