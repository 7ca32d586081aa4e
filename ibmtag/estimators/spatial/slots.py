"""Which of a model's rates are one parameter, and which are fixed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ibmtag.common.errors import InputError, suggest
from ibmtag.estimators.estimates import Parameter


class Slot(NamedTuple):
    """One rate: the parameter that it equals, or its value; and the names that can fix it, most specific first."""

    holds: Parameter | float
    names: tuple[str, ...] = ()
    most: float = np.inf


@dataclass(frozen=True)
class SlotLayout:
    parameters: tuple[Parameter, ...]
    index: np.ndarray  # each slot's parameter, or -1
    constants: np.ndarray  # the values of the fixed slots

    @classmethod
    def of(cls, slots: Sequence[Slot], fixed: Mapping[str, float], model: str) -> Self:
        known = {name: slot.most for slot in slots for name in slot.names}
        for name, value in fixed.items():
            if name not in known:
                raise InputError(f"model {model}: fixed: these data have no '{name}'. {suggest(name, list(known))}")
            if value > known[name]:
                raise InputError(f"model {model}: fixed: '{name}' cannot be {value:g}. Give {known[name]:g} or less.")
        held = [next((fixed[name] for name in slot.names if name in fixed), slot.holds) for slot in slots]
        places = {item: place for place, item in enumerate(dict.fromkeys(x for x in held if isinstance(x, Parameter)))}
        if not places:
            raise InputError(f"model {model}: every rate is fixed, so there is nothing to estimate. Free one.")
        index = np.array([places[item] if isinstance(item, Parameter) else -1 for item in held])
        return cls(tuple(places), index, np.array([0.0 if isinstance(item, Parameter) else item for item in held]))

    @property
    def first_slots(self) -> np.ndarray:
        """One slot of each parameter."""
        parameters, slots = np.unique(self.index, return_index=True)
        return slots[parameters >= 0]

    def values(self, theta: np.ndarray) -> np.ndarray:
        """Every slot's value (..., slots) from the parameters (..., parameters)."""
        return np.where(self.index >= 0, theta[..., self.index], self.constants)

    def by_parameter(self, slopes: np.ndarray) -> np.ndarray:
        """A gradient (..., parameters) from one by slot."""
        order = np.argsort(self.index, kind="stable")
        starts = np.searchsorted(self.index[order], np.arange(len(self.parameters)))
        return np.add.reduceat(slopes[..., order], starts, axis=-1)

    def true_values(self, slots: np.ndarray) -> dict[str, float]:
        """The parameters whose slots all have one value."""
        shared = {parameter.name: slots[self.index == place] for place, parameter in enumerate(self.parameters)}
        return {name: float(values[0]) for name, values in shared.items() if np.ptp(values) == 0}

    def within(self, other: "SlotLayout") -> bool:
        """Whether `other` can take every set of values that this can."""
        labels = -1.0 - np.arange(len(self.parameters))  # no rate is negative, so these equal only themselves
        mine = self.values(labels)
        return np.array_equal(other.values(mine[other.first_slots]), mine)
