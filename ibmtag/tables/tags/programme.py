"""The releases of a tagging programme and their recaptures, whatever layout they came in."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

_FOLLOWED = "a release that has "
_LEFT_OUT = {"table": object, "cause": object, "rows": np.int64, "tags": float, "line": np.int64}


def _nothing_left_out() -> pd.DataFrame:
    return pd.DataFrame({name: np.empty(0, dtype=kind) for name, kind in _LEFT_OUT.items()})


@dataclass(frozen=True, eq=False)
class Programme:
    """Real releases and their recaptures, as `study.programme.read()` gives them.

    Attributes
    ----------
    releases : pandas.DataFrame
        A row for each release. `release` is its id. `earliest` and `latest` are the first and last day that its date
        may mean, and `time` is that day, or the middle of a month or quarter. `lon`, `lat` and `size` are in degrees;
        `size` is NaN for a point. A release without a position names an `area`. `released` is the number of tags,
        or NaN if only recaptures are known. `length_cm` may be NaN, and `group` empty. `line` is its line in the file.
    recaptures : pandas.DataFrame or None
        `release` is a row of `releases`. `earliest` and `latest` are the first and last day on which the fish may
        have been caught, or NaT. `lon` and `lat` may be NaN, and `fleet` empty. `count` is the number of fish.
    left_out : pandas.DataFrame
        What could not be used: the `table` and `cause`, the numbers of `rows` and `tags`, and the first `line`.
    notes : tuple of str
        What was read, and from which columns.
    source : str
        The file of releases, for messages.
    """

    releases: pd.DataFrame
    recaptures: pd.DataFrame | None = None
    left_out: pd.DataFrame = field(default_factory=_nothing_left_out)
    notes: tuple[str, ...] = ()
    source: str = "programme"

    def with_releases(self, keep: ArrayLike) -> Self:
        """Only the releases where the mask `keep` is true, and their recaptures."""
        keep = np.asarray(keep, dtype=bool)
        recaptures = self.recaptures
        if recaptures is not None:
            recaptures = recaptures[keep[recaptures["release"].to_numpy()]].reset_index(drop=True)
            recaptures["release"] = (np.cumsum(keep) - 1)[recaptures["release"].to_numpy()]
        return replace(self, releases=self.releases[keep].reset_index(drop=True), recaptures=recaptures)

    def without_releases(self, unusable: ArrayLike, cause: str) -> Self:
        """Move the releases where the mask `unusable` is true, and their recaptures, to `left_out`."""
        unusable = np.asarray(unusable, dtype=bool)
        counted = self._counting("releases", cause, self.releases[unusable], "released")
        if self.recaptures is not None:
            theirs = unusable[self.recaptures["release"].to_numpy()]
            counted = counted.without_recaptures(theirs, f"{_FOLLOWED}{cause}")
        return counted.with_releases(~unusable)

    def without_recaptures(self, unusable: ArrayLike, cause: str) -> Self:
        """Move the recaptures where the mask `unusable` is true to `left_out`."""
        assert self.recaptures is not None
        unusable = np.asarray(unusable, dtype=bool)
        return self._counting("recaptures", cause, self.recaptures[unusable], "count").with_recaptures(~unusable)

    def with_recaptures(self, keep: ArrayLike) -> Self:
        """Only the recaptures where the mask `keep` is true."""
        assert self.recaptures is not None
        return replace(self, recaptures=self.recaptures[np.asarray(keep, dtype=bool)].reset_index(drop=True))

    def without_early_recaptures(self) -> Self:
        """Move the recaptures that are dated before their release to `left_out`."""
        assert self.recaptures is not None
        release = self.releases["earliest"].to_numpy()[self.recaptures["release"].to_numpy()]
        early = self.recaptures["latest"].to_numpy() < release
        return self.without_recaptures(early, "a recapture dated before the release")

    @property
    def faults(self) -> pd.DataFrame:
        """The rows of `left_out`, without the recaptures that only followed their release."""
        return self.left_out[~self.left_out["cause"].astype(str).str.startswith(_FOLLOWED)]

    @property
    def causes(self) -> str:
        """`faults` as text, which may follow "rows:"."""
        return "; ".join(
            f"{each.rows:,} with {each.cause} (first on line {each.line})" for each in self.faults.itertuples()
        )

    def noting(self, *notes: str) -> Self:
        """The same programme with more `notes`."""
        return replace(self, notes=(*self.notes, *notes))

    def _counting(self, table: str, cause: str, rows: pd.DataFrame, tags: str) -> Self:
        if rows.empty:
            return self
        line = int(rows["line"].min()) if "line" in rows else 0
        entry = pd.DataFrame([[table, cause, len(rows), float(rows[tags].sum()), line]], columns=list(_LEFT_OUT))
        return replace(self, left_out=pd.concat([self.left_out, entry], ignore_index=True))
