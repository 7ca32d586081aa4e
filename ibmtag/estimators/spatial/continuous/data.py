"""What is known of each tagged fish. All times are in years, from any origin."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ibmtag.common.errors import InputError
from ibmtag.estimators.spatial.names import fingerprint, labels

Kind = Literal["conventional", "popup", "archival"]
KINDS = CONVENTIONAL, POPUP, ARCHIVAL = "conventional", "popup", "archival"
FATES = UNSEEN, RECAPTURED, DIED, DETACHED = "unseen", "recaptured", "died", "detached"


@dataclass(frozen=True, eq=False, kw_only=True)
class TagHistories:
    """The data of the model `continuous`: a row for each tag, or for each `count` identical tags.

    Times are in years. A single value stands for every row.

    Parameters
    ----------
    regions : sequence of str
        The regions' names. Everywhere else, a region is its position in this list, from 0.
    end : float
        The time up to which recaptures are known.
    release_time, release_region : array_like
        When and where each tag was released.
    fate : array_like of str
        "unseen" or "recaptured", or for a pop-up tag also "died" or "detached".
    fate_time, fate_region : array_like
        When and where it met that fate. They are not read for a tag that is "unseen".
    kind : array_like of str
        "conventional", "archival" or "popup".
    count : array_like
        The tags that each row stands for.
    battery : array_like
        Years for which an archival tag records.
    move_tag, move_time, move_region : array_like
        The tag of row `move_tag` entered `move_region` at `move_time`. Whole histories may be given: the moves of a
        tag that is conventional, was never seen again or had a flat battery are not used.
    period_starts : array_like, optional
        The times at which rates may change. By default, each whole year from the first release.
    periods : sequence of str
        The periods' names. By default 1, 2, ...
    source : str
        What to call the data in messages.
    notes : tuple of str
        What a reader took from its files. Every fit prints them first.

    Examples
    --------
    >>> TagHistories(
    ...     regions=["west", "east"], end=2.0, release_time=0.0, release_region=0,
    ...     fate=["recaptured", "unseen"], fate_time=1.5, fate_region=1, count=[1, 99],
    ... ).periods
    ('1', '2')
    """

    regions: Sequence[str]
    end: float
    release_time: Any
    release_region: Any
    fate: Any
    fate_time: Any
    fate_region: Any
    kind: Any = CONVENTIONAL
    count: Any = 1.0
    battery: Any = np.inf
    move_tag: Any = ()
    move_time: Any = ()
    move_region: Any = ()
    period_starts: Any = None
    periods: Sequence[str] = ()
    source: str = "tags"
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        self._hold(release_time=float, release_region=int, fate=str, fate_time=float, fate_region=int, kind=str,
                   count=float, battery=float)  # fmt: skip
        self._hold(move_tag=int, move_time=float, move_region=int)
        if not self.count.sum() > 0:
            raise InputError(f"{self.source}: no tags were released. Give at least one.")
        object.__setattr__(self, "regions", labels(self.regions, f"{self.source}: regions"))
        self._check_tags()
        starts = np.arange(self.release_time.min(), self.end) if self.period_starts is None else self.period_starts
        object.__setattr__(self, "period_starts", np.atleast_1d(np.asarray(starts, float)))
        if not len(self.period_starts) or self.edges[0] > self.release_time.min() or (np.diff(self.edges) <= 0).any():
            raise InputError(f"{self.source}: periods must start by the first release and ascend to before the end.")
        object.__setattr__(self, "periods", labels(self.periods, f"{self.source}: periods", len(self.period_starts)))
        self._check_moves()

    @property
    def edges(self) -> np.ndarray:
        return np.append(self.period_starts, self.end)

    @property
    def tracked_until(self) -> np.ndarray:
        """The time up to which each fish's region is known without a break."""
        records = np.select([self.kind == POPUP, self.kind == ARCHIVAL], [np.inf, self.battery], 0.0)
        return np.where(self.fate == UNSEEN, self.release_time, np.minimum(self.release_time + records, self.fate_time))

    @property
    def tags(self) -> float:
        """All the tags released."""
        return float(self.count.sum())

    @property
    def recaptured(self) -> float:
        """All the tags that came back from the fishery."""
        return float(self.count[self.fate == RECAPTURED].sum())

    @property
    def labels(self) -> Sequence[str]:
        return self.periods

    @property
    def fingerprint(self) -> str:
        """Periods are left out: they belong to the model, and do not change what the likelihood is of."""
        seen = self.fate != UNSEEN
        releases = (self.release_time, self.release_region, self.count, self.tracked_until, self.end)
        fates = (self.fate_time[seen], self.fate_region[seen], [self.fate == fate for fate in FATES])
        return fingerprint(*releases, *fates, self.move_tag, self.move_time, self.move_region)

    def _hold(self, **kinds: type) -> None:
        try:
            given: list[np.ndarray] = [
                np.atleast_1d(np.asarray(getattr(self, name), kind)) for name, kind in kinds.items()
            ]
            columns = np.broadcast_arrays(*given)
        except ValueError as error:
            raise InputError(f"{self.source}: {', '.join(kinds)} must be columns of one length ({error}).") from None
        for name, column in zip(kinds, columns, strict=True):
            object.__setattr__(self, name, column)

    def _refuse(self, wrong: np.ndarray, row: str, problem: str) -> None:
        if wrong.any():
            raise InputError(f"{self.source}: {row} {np.flatnonzero(wrong)[0]}: {problem}.")

    def _check_tags(self) -> None:
        seen, known = self.fate != UNSEEN, np.arange(len(self.regions))
        for wrong, problem in (
            (~np.isin(self.kind, KINDS), f"kind must be one of {', '.join(KINDS)}"),
            (~np.isin(self.fate, FATES), f"fate must be one of {', '.join(FATES)}"),
            (seen & (self.fate != RECAPTURED) & (self.kind != POPUP), "only a pop-up tag tells of death or detaches"),
            (~(np.isfinite(self.count) & (self.count >= 0)), "count must be 0 or more"),
            (~(self.battery >= 0), "battery must be 0 or more years"),
            (~np.isin(self.release_region, known), "release_region must be a position in regions"),
            (seen & ~np.isin(self.fate_region, known), "fate_region must be a position in regions"),
            (~np.isfinite(self.release_time + self.end) | (self.release_time > self.end), "released after the end"),
            (seen & ~(self.fate_time >= self.release_time), "fate_time must not be before release_time"),
            (seen & (self.fate_time > self.end), "fate_time must not be after the end"),
        ):
            self._refuse(wrong, "tag", problem)

    def _check_moves(self) -> None:
        self._refuse((self.move_tag < 0) | (self.move_tag >= len(self.count)), "move", "move_tag must be a tag's row")
        self._refuse(~np.isin(self.move_region, np.arange(len(self.regions))), "move", "no such move_region")
        self._refuse(~(self.move_time >= self.release_time[self.move_tag]), "move", "move_time is before release")
