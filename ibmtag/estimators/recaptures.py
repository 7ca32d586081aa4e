"""The table that one-region models are fitted to."""

from __future__ import annotations  # or help() spells out ArrayLike in full

import hashlib
from collections.abc import Mapping, Sequence
from string import ascii_lowercase
from typing import TYPE_CHECKING, Any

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

    Parameters
    ----------
    released : array_like
        Tags released at the start of each period, from the first on. A period without a release has 0.
    counts : array_like
        Recaptures, with a row for each cohort and `parts` columns for each period. They may be fractional, and NaN
        before release. With `released_alive`, these are the fish that were kept.
    parts : int
        Columns to a period.
    labels : sequence, optional
        The periods' names, such as years. By default 1, 2, ...
    source : str
        What to call the table in messages.
    released_alive : array_like, optional
        Fish that were caught and let go without their tag, in the shape of `counts`.
    covariates : mapping, optional
        Numbers that formulas may use, by name: one for each period (NaN where unknown), or one for the whole table.
    notes : sequence of str
        What a reader took from its file, such as the dates and the columns used. Every fit prints them first.

    Examples
    --------
    >>> Recaptures([100, 200], [[12, 5, 2], [0, 20, 9]], labels=[2001, 2002, 2003]).recaptured
    48.0
    """

    def __init__(
        self,
        released: ArrayLike,
        counts: ArrayLike,
        parts: int = 1,
        labels: Sequence[object] | None = None,
        source: str = "recaptures",
        *,
        released_alive: ArrayLike | None = None,
        covariates: Mapping[str, ArrayLike] | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        self.source, self.notes = str(source), tuple(notes)
        try:
            self.released = np.array(released, dtype=float)
            self.counts = np.array(counts, dtype=float)
            self.released_alive = None if released_alive is None else np.array(released_alive, dtype=float)
        except (TypeError, ValueError):
            raise self._error("releases and counts must be numbers, in rows of equal length.") from None
        self._check_shape(parts)
        self.parts = int(parts)
        self.labels = tuple(map(str, range(1, self.periods + 1) if labels is None else labels))
        if len(self.labels) != self.periods:
            raise self._error(f"{len(self.labels)} labels for {self.periods} periods. Give one for each period.")
        self.covariates = {str(name): self._by_period(name, values) for name, values in (covariates or {}).items()}
        for counted in self.fates:
            counted[np.isnan(counted) & ~self.at_liberty] = 0
        self._check_cells()
        for array in (self.released, *self.fates):
            array.flags.writeable = False

    def replace(self, **changes: Any) -> Recaptures:
        """A copy with some of the constructor's arguments changed."""
        names = ("released", "counts", "parts", "labels", "source", "released_alive", "covariates", "notes")
        return Recaptures(**{name: getattr(self, name) for name in names} | changes)

    @property
    def fates(self) -> tuple[np.ndarray, ...]:
        """`counts`, and then `released_alive` if there is such a table."""
        return (self.counts,) if self.released_alive is None else (self.counts, self.released_alive)

    @property
    def tags(self) -> float:
        """All the tags released."""
        return float(self.released.sum())

    @property
    def recaptured(self) -> float:
        """All the tags that came back, from fish kept or let go."""
        return float(np.sum(self.fates))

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
        content = np.column_stack([np.flatnonzero(used), self.released[used], np.hstack(self.fates)[used]]) + 0.0
        return hashlib.sha256(f"{self.parts} {content.shape}".encode() + content.tobytes()).hexdigest()

    def pooled(self) -> Recaptures:
        """The same recaptures by whole periods."""
        kept, *alive = (each.reshape(self.cohorts, self.periods, self.parts).sum(-1) for each in self.fates)
        return self.replace(counts=kept, parts=1, released_alive=alive[0] if alive else None)

    def to_frame(self) -> pd.DataFrame:
        """One row to a cohort, empty before its release. Columns of fish released alive come last."""
        import pandas as pd

        cells = np.column_stack([self.released, *np.where(self.at_liberty, self.fates, np.nan)])
        alive = [f"{column} alive" for column in self.columns] * (self.released_alive is not None)
        cohorts = pd.Index(self.labels[: self.cohorts], name="cohort")
        return pd.DataFrame(cells, index=cohorts, columns=["released", *self.columns, *alive])

    def __repr__(self) -> str:
        return self.to_frame().to_string(na_rep="", float_format="{:.10g}".format)

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(na_rep="", float_format="{:.10g}".format)

    def _error(self, message: str) -> InputError:
        return InputError(f"{self.source}: {message}")

    def _by_period(self, name: str, values: ArrayLike) -> np.ndarray:
        try:
            return np.broadcast_to(np.array(values, dtype=float), self.periods)
        except (TypeError, ValueError):
            raise self._error(
                f"the covariate '{name}' is not one number, nor one for each of the {self.periods} periods. Correct it."
            ) from None

    def _check_shape(self, parts: int) -> None:
        if self.released.ndim != 1 or self.counts.ndim != 2 or len(self.counts) != self.cohorts or not self.counts.size:
            raise self._error(
                f"releases of shape {self.released.shape} do not match counts of shape {self.counts.shape}. "
                "Give one number released and one row of recaptures for each cohort."
            )
        if self.released_alive is not None and self.released_alive.shape != self.counts.shape:
            raise self._error(
                f"the fish released alive, of shape {self.released_alive.shape}, do not match those kept, of shape "
                f"{self.counts.shape}. Give both tables the same cohorts and periods."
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
        for counted, fate in zip(self.fates, ("", ", released alive"), strict=False):
            for wrong, problem in (
                (~np.isfinite(counted), "is not a count. Write 0 for no recaptures."),
                (counted < 0, "is a negative count. Correct it."),
                ((counted > 0) & ~self.at_liberty, "recaptured before release. Check the row's alignment."),
            ):
                for cohort, column in np.argwhere(wrong):
                    cell = f"cohort {self.labels[cohort]}, period {self.columns[column]}{fate}"
                    raise self._error(f"{cell}: {counted[cohort, column]:g} {problem}")
        running = np.sum(self.fates, axis=0).cumsum(1)
        for cohort, column in np.argwhere(running > self.released[:, None] * (1 + 1e-9)):
            raise self._error(
                f"cohort {self.labels[cohort]}, period {self.columns[column]}: more recaptures "
                f"({running[cohort, column]:g} by then) than releases ({self.released[cohort]:g}). Correct the row."
            )
        if not self.released.any():
            raise self._error("no tags were released. Give the number released in each cohort.")
