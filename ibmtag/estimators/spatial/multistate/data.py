"""Releases and recaptures by region and month."""

from __future__ import annotations  # or help() spells out ArrayLike in full

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ibmtag.common.errors import InputError, warn
from ibmtag.estimators.spatial.names import fingerprint, labels

Array = NDArray[np.float64]


@dataclass(frozen=True, init=False, eq=False, repr=False)
class MultistateRecaptures:
    """The data of the model `multistate`. Counts may be fractional.

    Parameters
    ----------
    released : array_like
        Tags by period and region. Recaptures may go on after releases end.
    counts : array_like, optional
        Recaptures by period and region of release, then period and region of recapture. A design has none.
    effort : array_like, optional
        By period and region, or anything that broadcasts to that. By default it is the same everywhere.
    efficiency : array_like
        The share of caught tags that are found and reported, laid out as `effort`.
    tag_survival : array_like
        The share of fish that keep a new tag and live, laid out as `effort`.
    movement_prior : array_like, optional
        Mean movement by calendar month, region left and region entered, or one matrix for every month. The identity
        matrix means no movement in that month, and a zero forbids a move.
    regions : sequence of str
        The regions' names. By default 1, 2, ...
    start : str
        The first period's month, as "2008-01".
    months_per_period : int
        1, 2, 3, 4, 6 or 12.
    notes : tuple of str
        What a reader took from its files. Every fit prints them first.

    Examples
    --------
    >>> MultistateRecaptures([[500, 300], [0, 0]], regions=["north", "south"]).counts.shape
    (2, 2, 2, 2)
    """

    released: Array
    counts: Array
    effort: Array
    efficiency: Array
    tag_survival: Array
    movement_prior: Array | None
    regions: tuple[str, ...]
    start: str
    months_per_period: int
    notes: tuple[str, ...]

    def __init__(
        self,
        released: ArrayLike,
        counts: ArrayLike | None = None,
        *,
        effort: ArrayLike | None = None,
        efficiency: ArrayLike = 1.0,
        tag_survival: ArrayLike = 1.0,
        movement_prior: ArrayLike | None = None,
        regions: Sequence[str] = (),
        start: str = "2000-01",
        months_per_period: int = 1,
        notes: Sequence[str] = (),
    ) -> None:
        tags = amounts("released", released)
        seen = np.zeros(tags.shape[:2] * 2) if counts is None else amounts("counts", counts)
        fits = tags.ndim == 2 and tags.size and seen.ndim == 4 and seen.shape[:2] == tags.shape
        if not fits or seen.shape[3] != tags.shape[1] or seen.shape[2] < len(tags):
            raise InputError(
                f"released has shape {tags.shape} and counts {seen.shape}. Give released by (release period, region), "
                "and counts by (release period, release region, recapture period, recapture region)."
            )
        shape = periods, n = seen.shape[2:]
        if months_per_period not in (1, 2, 3, 4, 6, 12):
            raise InputError(f"months_per_period: {months_per_period} does not divide a year. Use 1, 2, 3, 4, 6 or 12.")
        try:
            start = str(np.datetime64(start, "M"))
        except ValueError:
            raise InputError(f"start: '{start}' is not a month. Write it as 2008-01.") from None
        late = (0, periods - len(tags))
        self.__dict__.update(
            released=np.pad(tags, (late, (0, 0))),
            counts=np.pad(seen, (late, (0, 0), (0, 0), (0, 0))),
            effort=amounts("effort", 1.0 if effort is None else effort, shape),
            efficiency=amounts("efficiency", efficiency, shape, most=1),
            tag_survival=amounts("tag_survival", tag_survival, shape, most=1),
            movement_prior=None if movement_prior is None else movement_matrices("movement_prior", movement_prior, n),
            regions=labels(regions, "regions", n),
            start=start,
            months_per_period=int(months_per_period),
            notes=tuple(notes),
        )
        self._refuse_impossible_counts()

    def __repr__(self) -> str:
        return (
            f"<MultistateRecaptures: {self.released.sum():,.0f} tags and {self.counts.sum():,.0f} recaptures in "
            f"{len(self.regions)} regions, {self.months[0]} to {self.months[-1]}>"
        )

    @property
    def months(self) -> NDArray[np.datetime64]:
        """The first month of each period."""
        return np.datetime64(self.start, "M") + self.months_per_period * np.arange(len(self.released))

    @property
    def calendar_months(self) -> NDArray[np.int64]:
        """1 to 12 for each period."""
        return self.months.astype(np.int64) % 12 + 1

    @property
    def periods_per_year(self) -> int:
        return 12 // self.months_per_period

    @property
    def tags(self) -> float:
        """All the tags released."""
        return float(self.released.sum())

    @property
    def recaptured(self) -> float:
        """All the tags that came back."""
        return float(self.counts.sum())

    @property
    def labels(self) -> list[str]:
        return list(map(str, self.months))

    @property
    def fingerprint(self) -> str:
        """Equal for data whose likelihoods can be compared."""
        return fingerprint(self.released, self.counts)

    def _refuse_impossible_counts(self) -> None:
        for period, region, then, _ in np.argwhere(self.counts):
            if then < period:
                raise InputError(
                    f"counts: fish released in {self.months[period]} in region {self.regions[region]} are recaptured "
                    f"earlier, in {self.months[then]}. Correct the months."
                )
        recaptured = self.counts.sum(axis=(2, 3))
        for period, region in np.argwhere(recaptured > self.released * (1 + 1e-9)):
            raise InputError(
                f"{recaptured[period, region]:g} recaptures come from the {self.released[period, region]:g} tags "
                f"released in {self.months[period]} in region {self.regions[region]}. Correct one or the other."
            )


def movement_matrices(name: str, values: ArrayLike, regions: int) -> Array:
    """Twelve matrices whose rows, which may have been rounded, sum to 1."""
    matrices = amounts(name, values, (12, regions, regions), most=1)
    totals = matrices.sum(axis=2, keepdims=True)
    for month, origin, _ in np.argwhere(abs(totals - 1) > 0.02):
        raise InputError(
            f"{name}: the shares that start from region number {origin + 1} in month {month + 1} sum to "
            f"{totals[month, origin, 0]:.3g}. Make them sum to 1, with those that stay."
        )
    return matrices / totals


def amounts(name: str, values: ArrayLike, shape: tuple[int, ...] | None = None, most: float = np.inf) -> Array:
    try:
        array = np.array(values, dtype=float)
        if shape is not None:
            array = np.broadcast_to(array, shape).copy()
    except (TypeError, ValueError):
        raise InputError(
            f"{name}: give an array of numbers{f' that fits the shape {shape}' if shape else ''}."
        ) from None
    bad = ~(np.isfinite(array) & (array >= 0) & (array <= most))
    if bad.any():
        allowed = "of 0 or more" if np.isinf(most) else f"from 0 to {most:g}"
        raise InputError(f"{name}: holds {array[bad][0]:g}. Give numbers {allowed}.")
    return array


def detection_efficiency(trials: pd.DataFrame, landings: pd.DataFrame) -> pd.Series:
    """Efficiency by (month, region): that of each plant, weighted by its landings there and then.

    trials has the columns plant, seeded and recovered; landings has month, region, plant, landings and, optionally,
    searched: the share of those landings that passed the detector. A plant without trials finds no tags.
    """
    totals = trials.groupby("plant")[["seeded", "recovered"]].sum()
    of_plant = landings["plant"].map(totals["recovered"] / totals["seeded"]).astype(float)
    searched = landings["landings"] * landings.get("searched", 1.0)
    if untried := sorted(map(str, set(landings["plant"][of_plant.isna() & (searched > 0)]))):
        warn(f"No seeding trials for the plants {', '.join(untried)}. They are taken to find no tags.")
    by = [landings["month"], landings["region"]]
    found = (np.nan_to_num(of_plant) * searched).groupby(by).sum()
    return (found / landings["landings"].groupby(by).sum()).fillna(0).rename("efficiency")
