"""The one idea under every one-region model: a rate has a design matrix over group, age and period.

Fish of one group and age class are a *class*. A design matrix sorts the pairs of class and period into *levels*, each
with one value of the rate. Where the levels are free of each other, as in "age * time", their values are themselves
what is fitted, so they can reach 0 or 1 exactly. Otherwise, as in "age + time" or "effort", they are linear on the
scale of a link: the logit for a probability, and the logarithm for a rate.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy.linalg import qr
from scipy.special import logit

from ibmtag.estimators.estimates import Parameter
from ibmtag.estimators.one_region.classes import Variation, distinct

FARTHEST = 25.0  # on the scale of a link
EXTREME = 1e-7  # a linked value this near 0 or 1 is on its way to the boundary


@dataclass(frozen=True, eq=False)
class DesignMatrix:
    name: str
    variation: Variation
    level: np.ndarray  # (classes, periods), and parts for a recovery rate; the free levels come first
    most: float
    link: Literal["logit", "log"] = "logit"
    fixed: np.ndarray = field(default_factory=lambda: np.zeros(0))  # the values of the last levels
    matrix: np.ndarray | None = None  # (levels, terms), if the levels are linked
    terms: tuple[str, ...] = ()  # those to report; "" for the others
    description: str = ""

    @cached_property
    def levels(self) -> int:
        return int(self.level.max(initial=-1)) + 1

    @cached_property
    def size(self) -> int:
        """How many numbers are fitted."""
        return self.levels - len(self.fixed) if self.matrix is None else self.matrix.shape[1]

    @property
    def free_by_period(self) -> bool:
        return self.matrix is None and not len(self.fixed) and self.variation.by_period

    @cached_property
    def to_coefficients(self) -> np.ndarray:
        """What is fitted are the linked values of a few well-spread levels, whose scale, unlike a slope's, is known."""
        assert self.matrix is not None
        pivots = qr(np.linalg.qr(self.matrix)[0].T, mode="r", pivoting=True)[1][: self.size]
        return np.linalg.inv(self.matrix[pivots])

    @cached_property
    def basis(self) -> np.ndarray:
        basis = self.matrix @ self.to_coefficients
        return np.where(np.abs(basis) < 1e-11, 0, basis)

    @property
    def bounds(self) -> tuple[float, float]:
        if self.matrix is None:
            return 0.0, self.most
        return -FARTHEST, FARTHEST if self.link == "logit" else float(np.log(self.most))

    def values(self, theta: np.ndarray) -> np.ndarray:
        """(..., levels) from (..., size)."""
        if self.matrix is not None:
            linked = theta @ self.basis.T
            return 1 / (1 + np.exp(-linked)) if self.link == "logit" else np.exp(linked)
        return np.concatenate([theta, np.broadcast_to(self.fixed, (*theta.shape[:-1], len(self.fixed)))], axis=-1)

    def start(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """(b, size) from a guess at each level. Linked levels all start at the weighted mean."""
        if self.matrix is None:
            return values[:, : self.size]
        middle = np.average(values, 1, weights + 1e-300, keepdims=True)
        middle = np.clip(middle, 1e-4, 0.95 if self.link == "logit" else self.most)
        constant = np.linalg.lstsq(self.basis, np.ones(self.levels), rcond=None)[0]
        return (logit(middle) if self.link == "logit" else np.log(middle)) * constant

    def extreme(self, values: np.ndarray) -> np.ndarray:
        return (values < EXTREME) | ((values > 1 - EXTREME) & (self.link == "logit"))

    def contains(self, own: np.ndarray, other: "DesignMatrix | None", levels: np.ndarray) -> bool:
        """Whether it can give any values that `other` gives, in cells of the levels `own` here and `levels` there.

        No `other` stands for levels that are all free.
        """
        if self.matrix is not None:
            if other is not None and other.matrix is not None:
                wanted = other.matrix[levels]
            else:
                wanted = (levels[:, None] == np.unique(levels)).astype(float)
            pairs = distinct(own, levels)[0]
            have, wanted = self.matrix[own[pairs]], wanted[pairs]
            return np.allclose(
                have @ np.linalg.lstsq(have, wanted, rcond=None)[0], wanted, atol=1e-8 * abs(wanted).max()
            )
        here, there = self._given()[own], np.full(len(own), np.nan) if other is None else other._given()[levels]
        free = np.isnan(here)
        alike = np.where(np.isnan(there), levels, -1 - np.unique(there, return_inverse=True)[1])[free]
        one_each = len(distinct(own[free], alike)[0]) == len(np.unique(own[free]))
        return one_each and np.array_equal(here[~free], there[~free])

    def _given(self) -> np.ndarray:
        return np.append(np.full(self.levels - len(self.fixed), np.nan), self.fixed)


def free_levels(name: str, count: int, most: float) -> DesignMatrix:
    """For the rates of cohorts that have yet to mix, which their model tells apart by itself."""
    return DesignMatrix(name, Variation(), np.arange(count), most)


class ParameterVector:
    """A model's design matrices side by side: theta holds what is fitted, and `values` every level of every rate."""

    def __init__(self, designs: Sequence[DesignMatrix]) -> None:
        self.designs = {design.name: design for design in designs}
        self.in_theta = dict(zip(self.designs, _slices([each.size for each in designs]), strict=True))
        self.in_values = dict(zip(self.designs, _slices([each.levels for each in designs]), strict=True))
        self.length = sum(each.levels for each in designs)
        self.lower, self.upper = np.repeat([each.bounds for each in designs], [each.size for each in designs], 0).T
        self.linked = [each for each in designs if each.matrix is not None]
        self.plain = not self.linked and self.length == len(self.upper)
        self.coefficients = tuple(
            Parameter(f"{each.name}:{term}", "coefficient", None, "linear")
            for each in self.linked
            for term in filter(None, each.terms)
        )

    def place(self, name: str) -> np.ndarray:
        """Where in `values` each class finds the rate in each period."""
        return self.designs[name].level + self.in_values[name].start

    def values(self, theta: np.ndarray) -> np.ndarray:
        if self.plain:
            return theta
        return np.concatenate([each.values(theta[..., self.in_theta[x]]) for x, each in self.designs.items()], axis=-1)

    def start(self, values: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        weights = np.ones_like(values) if weights is None else weights
        return np.hstack(
            [self.designs[name].start(values[:, at], weights[:, at]) for name, at in self.in_values.items()]
        )

    def coefficient_values(self, theta: np.ndarray) -> list[Any]:
        return [
            theta[..., self.in_theta[each.name]] @ each.to_coefficients[np.flatnonzero(each.terms)].T
            for each in self.linked
        ]

    def runaway_coefficients(self, values: np.ndarray) -> np.ndarray:
        """For one fit, those that only the levels on their way to a boundary could settle."""
        found = []
        for each in self.linked:
            assert each.matrix is not None
            inside = (each.matrix / np.abs(each.matrix).max(0))[~each.extreme(values[self.in_values[each.name]])]
            found.append(np.diag(np.linalg.pinv(inside, 1e-10) @ inside)[np.flatnonzero(each.terms)] < 1 - 1e-6)
        return np.concatenate(found)


def _slices(sizes: list[int]) -> list[slice]:
    return [slice(end - size, end) for size, end in zip(sizes, np.cumsum(sizes).tolist(), strict=True)]
