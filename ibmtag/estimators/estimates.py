"""Estimates for a batch of data sets, with what cannot be estimated marked as such."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from enum import IntEnum
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy.special import expit, logit, ndtri

LEVEL = 0.95
Z = float(ndtri(0.5 + LEVEL / 2))
Scale = Literal["log", "logit", "linear"]


@dataclass(frozen=True)
class Parameter:
    """A reported quantity. `period` counts from 1 and is None for a constant; intervals are symmetric on `scale`."""

    name: str
    family: str = ""
    period: int | None = None
    scale: Scale = "log"
    last: int | None = None  # the last period of a block
    label: tuple[str, ...] = ()  # whose it is: the words for their group and age
    fish: frozenset[tuple[int, int]] | None = None  # the same, as pairs of group and periods at liberty; None for all

    def span(self, periods: int) -> range:
        """The periods, from 1, in which it holds."""
        return range(1, periods + 1) if self.period is None else range(self.period, (self.last or self.period) + 1)

    def overlaps(self, other: "Parameter", periods: int) -> bool:
        """Whether some fish has both at once."""
        own, others = self.span(periods), other.span(periods)
        shared = self.fish is None or other.fish is None or not self.fish.isdisjoint(other.fish)
        return shared and own.start < others.stop and others.start < own.stop


class Status(IntEnum):
    ESTIMATED = 0
    BOUNDARY = 1
    NOT_ESTIMABLE = 2
    NOT_CONVERGED = 3


@dataclass(frozen=True, eq=False)
class Estimates:
    """Arrays are (..., parameters) or (...), where ... is the batch.

    `value` and `spread` hold whatever the fitter ended on. `estimate`, `se`, `lower` and `upper` are what may be shown:
    NaN unless the status is ESTIMATED. `limits` (..., parameters, 2) replaces the default Wald intervals.
    """

    parameters: tuple[Parameter, ...]
    value: np.ndarray
    spread: np.ndarray
    status: np.ndarray
    log_likelihood: np.ndarray
    n_parameters: np.ndarray
    converged: np.ndarray
    covariance: np.ndarray | None = None
    limits: np.ndarray | None = None

    @property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    @cached_property
    def estimate(self) -> np.ndarray:
        return self._shown(self.value)

    @cached_property
    def se(self) -> np.ndarray:
        return self._shown(self.spread)

    @cached_property
    def lower(self) -> np.ndarray:
        return self._wald(-Z) if self.limits is None else self._shown(self.limits[..., 0])

    @cached_property
    def upper(self) -> np.ndarray:
        return self._wald(Z) if self.limits is None else self._shown(self.limits[..., 1])

    @property
    def ok(self) -> np.ndarray:
        """Which fits converged and estimated something."""
        return self.converged & (self.status == Status.ESTIMATED).any(-1)

    @property
    def aic(self) -> np.ndarray:
        return np.where(self.converged, 2 * self.n_parameters - 2 * self.log_likelihood, np.nan)

    def reshaped(self, shape: tuple[int, ...]) -> "Estimates":
        """With the batch axis in that shape; `()` turns a batch of one into a single fit."""
        return replace(self, **{name: array.reshape(shape + array.shape[1:]) for name, array in self._arrays().items()})

    def at(self, rows: np.ndarray) -> "Estimates":
        """Those members of the batch."""
        return replace(self, **{name: array[rows] for name, array in self._arrays().items()})

    def only(self, names: Sequence[str]) -> "Estimates":
        """Those parameters, with their limits worked out and without a covariance."""
        places = [self.names.index(name) for name in names]
        kept = {name: getattr(self, name)[..., places] for name in ("value", "spread", "status")}
        limits = np.stack([self.lower, self.upper], axis=-1)[..., places, :]
        return replace(
            self, parameters=tuple(self.parameters[n] for n in places), covariance=None, limits=limits, **kept
        )

    @staticmethod
    def joined(batches: Sequence["Estimates"]) -> "Estimates":
        arrays = [batch._arrays() for batch in batches]
        joined: dict[str, Any] = {name: np.concatenate([each[name] for each in arrays]) for name in arrays[0]}
        return replace(batches[0], **joined)

    def _arrays(self) -> dict[str, Any]:
        named = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: array for name, array in named.items() if isinstance(array, np.ndarray)}

    def _shown(self, array: np.ndarray) -> np.ndarray:
        return np.where(self.status == Status.ESTIMATED, array, np.nan)

    def _wald(self, z: float) -> np.ndarray:
        value, reach = self.estimate, z * self.se
        scales = np.array([parameter.scale for parameter in self.parameters])
        with np.errstate(all="ignore"):
            return np.select(
                [(scales == "linear") | (value <= 0), (scales == "logit") & (value < 1)],
                [value + reach, expit(logit(value) + reach / (value * (1 - value)))],
                value * np.exp(reach / value),
            )
