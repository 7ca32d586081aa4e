"""Release groups and their recaptures, as an assessment model takes them."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmtag.common.errors import InputError
from ibmtag.tables.assessments.stream import number_text
from ibmtag.tables.table import Table

MONTHS, QUARTERS = (1.0,) * 12, (3.0,) * 4


@dataclass(frozen=True, eq=False)
class AssessmentTags:
    """The tags of a MULTIFAN-CL or Stock Synthesis file.

    Attributes
    ----------
    releases : pandas.DataFrame
        `release` (the group, from 1), `region`, `year`, `season` (from 1) and `released`. MULTIFAN-CL has a row for
        each `length` class in cm, and a `programme`. Stock Synthesis has `sex` and `age`.
    recaptures : pandas.DataFrame
        `release`, `fleet`, `year`, `season` and `count`, and for MULTIFAN-CL the `length` at release.
    seasons : tuple of float
        The months in each season of a year.
    source : str
        The file, for messages.
    notes : tuple of str
        What was read or simulated. They are written as comments.
    length_step : float
        The width of the length classes, in cm.
    mixing_seasons, tracked_seasons, fewest_recaptures : int or None
        The settings in Stock Synthesis's tag block. By default all seasons at liberty are fitted, in every group.
    """

    releases: pd.DataFrame
    recaptures: pd.DataFrame
    seasons: tuple[float, ...] = QUARTERS
    source: str = "tags"
    notes: tuple[str, ...] = ()
    length_step: float = 1.0
    mixing_seasons: int = 0
    tracked_seasons: int | None = None
    fewest_recaptures: int | None = None

    @property
    def numbered(self) -> bool:
        """Whether its years are only numbers, as where a model of tuna calls each quarter a year."""
        return abs(sum(self.seasons) - 12) > 0.1 or not self.releases["year"].between(1800, 2300).all()

    def tables(self, first_release: date | None = None) -> tuple[Table, Table]:
        """As the two tables of any programme. `first_release` dates the earliest year of a `numbered` file."""
        if first_release and not self.numbered:
            raise InputError(f"{self.source}: has years of the calendar, so it needs no `first_release`. Leave it out.")
        first, second = (
            self._table(frame.assign(date=self._dates(frame, first_release)))
            for frame in (self.releases, self.recaptures.rename(columns={"length": "release_length"}))
        )
        return first, second

    def _dates(self, frame: pd.DataFrame, first_release: date | None) -> NDArray[np.object_]:
        edges = np.concatenate([[0], np.cumsum(self.seasons)])
        year, season = frame["year"].to_numpy(), frame["season"].to_numpy()
        if first_release:
            edges *= 3 / 12 if edges[-1] > 11.9 else 1  # a numbered year that claims 12 months is a quarter
            months = 12 * (first_release.year - 1970) + first_release.month - 1
            start = months + edges[-1] * (year - self.releases["year"].min())
        else:
            edges, start = edges * 12 / edges[-1], 12.0 * (year - 1970)
        first, after = _day(start + edges[season - 1]), _day(start + edges[season])
        return first.astype(str).astype(object) + "/" + (after - 1).astype(str).astype(object)

    def _table(self, frame: pd.DataFrame) -> Table:
        shown = frame.drop(columns="line", errors="ignore")
        cells = np.empty(shown.shape, dtype=object)
        for i, name in enumerate(shown):
            codes, values = pd.factorize(shown[name])
            cells[:, i] = np.array([v if isinstance(v, str) else number_text(v) for v in values], dtype=object)[codes]
        lines = frame["line"].to_numpy() if "line" in frame else np.arange(1, len(frame) + 1)
        return Table(self.source, tuple(shown.columns), cells, lines, delimiter=" ", decimal=".")


def _day(months: NDArray[np.float64]) -> NDArray[np.datetime64]:
    """The day that is so many months, perhaps with a fraction, after the start of 1970."""
    whole = np.floor(months + 0.01)
    days = np.rint(30 * np.maximum(months - whole, 0)).astype(np.int64)
    return whole.astype(np.int64).astype("datetime64[M]").astype("datetime64[D]") + days
