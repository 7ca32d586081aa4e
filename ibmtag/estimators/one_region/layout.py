"""How a model's options meet the shape of a table."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from ibmtag.common.errors import InputError
from ibmtag.estimators.estimates import Parameter
from ibmtag.estimators.one_region.classes import FishClasses
from ibmtag.estimators.one_region.design_matrix import ParameterVector
from ibmtag.estimators.one_region.grouping import AnyRecaptures, Grouping, stacked
from ibmtag.estimators.one_region.settings import OneRegionSettings

INSTANT = 1e-3  # in periods, so that a mixing of 0.333 ends with the first of three parts


@dataclass(frozen=True)
class Layout:
    settings: OneRegionSettings
    tagged: tuple[bool, ...]  # by row of the table: the cohorts of one group, then those of the next
    periods: int
    given_parts: int  # before any pooling
    grouping: Grouping = field(default_factory=Grouping)

    def __post_init__(self) -> None:
        settings, columns = self.settings, self.periods * self.given_parts
        if settings.model == "brownie0p" and self.given_parts == 1:
            raise InputError("brownie0p needs recaptures by parts of periods. Tabulate them so, or use brownie0.")
        if settings.effort is not None and len(settings.effort) not in (self.periods, columns):
            wanted = f"{self.periods} periods" + f" or each of the {columns} columns" * (self.given_parts > 1)
            raise InputError(f"effort has {len(settings.effort)} values. Give one for each of the {wanted}.")
        if settings.effort_shares and settings.effort and len(settings.effort) > self.periods:
            raise InputError("effort by parts of periods already gives the shares. Leave out effort_shares.")
        for key in ("effort_shares", "part_lengths"):
            if (values := getattr(settings, key)) and len(values) != len(self.lengths):
                raise InputError(f"{key} has {len(values)} values. Give one for each of {len(self.lengths)} parts.")
        if settings.part_lengths and self.given_parts not in (1, len(settings.part_lengths)):
            raise InputError(f"part_lengths needs one value for each of the {self.given_parts} parts of a period.")

    @classmethod
    def of(cls, settings: OneRegionSettings, data: AnyRecaptures) -> "Layout":
        return cls(settings, tuple((stacked(data)[0] > 0).tolist()), data.periods, data.parts, Grouping.of(data))

    @property
    def cohorts(self) -> int:
        return len(self.tagged) // len(self.grouping.keys)

    @cached_property
    def cohort(self) -> np.ndarray:
        """The period of each row's release."""
        return np.arange(len(self.tagged)) % self.cohorts

    @cached_property
    def classes(self) -> FishClasses:
        return FishClasses(self.grouping, self.settings.ages, self.periods)

    @cached_property
    def fish_class(self) -> np.ndarray:
        """The class that each row's fish are in (rows, periods)."""
        group = np.arange(len(self.tagged)) // self.cohorts
        return self.classes.of(group[:, None], np.arange(self.periods) - self.cohort[:, None])

    @property
    def plain(self) -> bool:
        """Whether all mixed fish fare alike, and none is let go."""
        return len(self.classes) == self.grouping.fates == 1

    @cached_property
    def rows(self) -> np.ndarray:
        """The rows that enter the likelihood: those with tags, or the first if there is none."""
        return np.flatnonzero(self.tagged) if any(self.tagged) else np.zeros(1, int)

    @property
    def parts(self) -> int:
        return 1 if self.settings.pool_parts else self.given_parts

    @property
    def columns(self) -> int:
        return self.periods * self.parts

    @cached_property
    def lengths(self) -> np.ndarray:
        """Of the parts of a period. A table of whole periods may still have seasons of effort inside each."""
        count = self.given_parts if self.given_parts > 1 else len(self.settings.effort_shares or [1])
        lengths = np.array(self.settings.part_lengths or [1.0] * count)
        return lengths / lengths.sum()

    @cached_property
    def mixing(self) -> float:
        """In periods; moved to the edge of a part when it is that to three decimals."""
        implied = {"brownie0": 1.0, "brownie0p": self.lengths[0]}.get(self.settings.model, 0.0)
        whole, fraction = divmod(min(self.settings.mixing or implied, self.periods), 1)
        edges = np.append(0, self.lengths.cumsum()).round(12)
        nearest = edges[np.abs(edges - fraction).argmin()]
        return float(whole + (nearest if abs(nearest - fraction) < INSTANT else fraction))

    @cached_property
    def unmixed_columns(self) -> int:
        """How many of a cohort's first columns hold any time before it has mixed."""
        starts = self.lengths.cumsum() - self.lengths if self.parts > 1 else np.zeros(1)
        return int((np.arange(self.periods)[:, None] + starts < self.mixing - 1e-9).sum())

    @cached_property
    def lag(self) -> np.ndarray:
        """Columns since release (rows, columns); negative before it."""
        return np.arange(self.columns) - self.parts * self.cohort[:, None]

    @cached_property
    def unmixed_cells(self) -> tuple[np.ndarray, np.ndarray]:
        """Their columns (cohorts with tags, unmixed columns), held to the last, and whether each is in the table."""
        column = self.cohort[self.rows, None] * self.parts + np.arange(self.unmixed_columns)
        return np.minimum(column, self.columns - 1), column < self.columns

    def tabulated(self, counts: np.ndarray) -> np.ndarray:
        """The counts as the model sees them."""
        return counts.reshape(*counts.shape[:-1], -1, self.given_parts).sum(-1) if self.settings.pool_parts else counts


def returned_later(counts: np.ndarray, mixed: np.ndarray) -> np.ndarray:
    """For each column but the last, the tags that had mixed by then and came back after it. `mixed` marks cells."""
    return (counts[..., :0:-1].cumsum(-1)[..., ::-1] * mixed[:, :-1]).sum(1)


class Structure(Protocol):
    """`probabilities` and `report` are analytic in theta (..., n) and broadcast over its leading axes."""

    layout: Layout
    parameters: tuple[Parameter, ...]
    vector: ParameterVector

    def probabilities(self, theta: Any) -> Any:
        """(..., rows with tags, columns), with the columns of fish released alive after those of fish kept."""

    def before_mixing(self, theta: Any) -> tuple[Any, Any]:
        """For a plain layout: the probabilities of its `unmixed_cells`, and each cohort's share alive after them."""

    def once_mixed(self, theta: Any) -> tuple[Any, Any]:
        """For a plain layout: the factors (..., columns) for a mixed fish's recovery in a column, and its passing."""

    def report(self, theta: Any) -> Any:
        """(..., parameters), of which the vector's coefficients are the last."""

    def starts(self, released: np.ndarray, counts: np.ndarray) -> list[np.ndarray]:
        """First values (b, n) from the cohorts with tags: several sets where the likelihood may have several peaks."""


def rough_survival(counts: np.ndarray, periods_at_liberty: np.ndarray) -> np.ndarray:
    """Survival from the mean time to recapture, as if that were geometric."""
    mean = (counts * periods_at_liberty).sum((-1, -2)) / np.maximum(counts.sum((-1, -2)), 1e-300)
    return np.clip(1.3 * mean / (1 + mean), 0.2, 0.95)


def before(xp: Any, factors: Any) -> Any:
    """Along the last axis, the product of all earlier factors."""
    return xp.concat([xp.ones_like(factors[..., :1]), xp.cumprod(factors[..., :-1], axis=-1)], axis=-1)
