"""Recaptures in two regions, with the side studies that go with them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ibmtag.common.errors import InputError
from ibmtag.estimators.spatial.names import fingerprint, labels

_ROUNDING = 1 + 1e-9


@dataclass(frozen=True, eq=False, kw_only=True)
class TwoRegionRecaptures:
    """The data of the model `two-region`. Cohort i is released at the start of period i.

    Counts may be fractional, and every side study is optional. Leading axes, if any, count replicates.

    Parameters
    ----------
    released : array_like
        Tags by cohort and region.
    counts : array_like
        Recaptures by cohort, region of release, period and region of recapture.
    effort : array_like
        By period and region, in any unit.
    period : float
        The length of a period in years.
    delay : float, optional
        Years from the start of a period to its fishing. By default, a quarter of a period.
    reward_released, reward_counts : array_like
        High-reward tags, laid out as `released` and `counts`.
    popups, popups_moved : array_like
        Pop-up tags that were heard from, and those of them that had changed region, by region of release.
    popup_duration : float
        Years for which a pop-up tag stays on.
    held, held_died, held_shed : float
        Fish held after tagging, those that died, and the survivors that shed their tag.
    regions, periods : sequence of str
        Their names. By default 1, 2, ...
    source : str
        What to call the data in messages.
    notes : tuple of str
        What a reader took from its files. Every fit prints them first.

    Examples
    --------
    >>> TwoRegionRecaptures(released=[[100, 80]], counts=[[[[9, 1]], [[2, 7]]]], effort=[[1, 1]]).regions
    ('1', '2')
    """

    released: Any
    counts: Any
    effort: Any
    period: float = 1.0
    delay: Any = None
    reward_released: Any = 0.0
    reward_counts: Any = 0.0
    popups: Any = 0.0
    popups_moved: Any = 0.0
    popup_duration: float = 0.5
    held: Any = 0.0
    held_died: Any = 0.0
    held_shed: Any = 0.0
    regions: Sequence[str] = ()
    periods: Sequence[str] = ()
    source: str = "recaptures"
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        shape = np.shape(self.counts)
        if len(shape) < 4 or shape[-1] != 2 or shape[-3] != 2 or not 0 < shape[-4] <= shape[-2]:
            raise InputError(
                f"{self.source}: counts must be (cohorts, 2, periods, 2) with cohorts <= periods, not {shape}."
            )
        batch = shape[:-4]
        self._hold(shape, "counts", "reward_counts")
        self._hold(shape[:-2], "released", "reward_released")
        self._hold((*batch, *shape[-2:]), "effort")
        self._hold((*batch, 2), "popups", "popups_moved")
        self._hold(batch, "held", "held_died", "held_shed")
        object.__setattr__(self, "regions", labels(self.regions, f"{self.source}: regions", 2))
        object.__setattr__(self, "periods", labels(self.periods, f"{self.source}: periods", shape[-2]))
        if self.delay is None:
            object.__setattr__(self, "delay", self.period / 4)
        if not (0 < self.delay <= self.period < np.inf and 0 < self.popup_duration < np.inf):
            raise InputError(
                f"{self.source}: the period, delay and pop-up duration must be above 0 years, and the delay "
                f"({self.delay:g}) no longer than the period ({self.period:g})."
            )
        self._check_recaptures("tags", self.released, self.counts)
        self._check_recaptures("high-reward tags", self.reward_released, self.reward_counts)
        if (self.popups_moved > self.popups * _ROUNDING).any():
            raise InputError(f"{self.source}: more pop-up tags moved than were released. Correct those counts.")
        if (self.held_died + self.held_shed > self.held * _ROUNDING).any():
            raise InputError(f"{self.source}: more held fish died or shed than were held. Correct those counts.")
        if not self.released.any():
            raise InputError(f"{self.source}: no tags were released. Give the releases.")

    @property
    def tags(self) -> float:
        """All the conventional tags released, of either reward."""
        return float(self.released.sum() + self.reward_released.sum())

    @property
    def recaptured(self) -> float:
        """All of those that came back."""
        return float(self.counts.sum() + self.reward_counts.sum())

    @property
    def labels(self) -> Sequence[str]:
        return self.periods

    @property
    def fingerprint(self) -> str:
        tags = (self.released, self.counts, self.reward_released, self.reward_counts, self.popups, self.popups_moved)
        return fingerprint(*tags, self.held, self.held_died, self.held_shed)

    def replicates(self, rows: Any) -> Self:
        """Index the leading axis; `None` adds one."""
        arrays = {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        return replace(self, **{name: array[rows] for name, array in arrays.items()})

    def _hold(self, shape: tuple[int, ...], *names: str) -> None:
        for name in names:
            try:
                values = np.broadcast_to(np.asarray(getattr(self, name), float), shape)
            except ValueError:
                raise InputError(f"{self.source}: {name} must be numbers in the shape {shape}.") from None
            if not (np.isfinite(values) & (values >= 0)).all():
                raise InputError(f"{self.source}: {name} must be 0 or more, with none missing.")
            object.__setattr__(self, name, values)

    def _check_recaptures(self, what: str, released: np.ndarray, counts: np.ndarray) -> None:
        early = np.arange(counts.shape[-2])[:, None] < np.arange(counts.shape[-4])[:, None, None, None]
        unfished = self.effort[..., None, None, :, :] == 0
        for wrong, problem in ((early, "before their release"), (unfished, "where there was no effort")):
            for *_, cohort, origin, period, region in np.argwhere(wrong & (counts > 0)):
                raise InputError(
                    f"{self.source}: {what} released in {self.regions[origin]} in {self.periods[cohort]} were "
                    f"recaptured in {self.regions[region]} in {self.periods[period]}, {problem}. Correct that cell."
                )
        for *_, cohort, origin in np.argwhere(counts.sum((-1, -2)) > released * _ROUNDING):
            raise InputError(
                f"{self.source}: more {what} were recaptured than released in {self.regions[origin]} in "
                f"{self.periods[cohort]}. Correct those counts."
            )
