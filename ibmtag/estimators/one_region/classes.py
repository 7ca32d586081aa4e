"""Classes of fish, by group and age; what a rate varies with; and the names that follow from that."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ibmtag.common.errors import InputError
from ibmtag.estimators.estimates import Parameter, Scale
from ibmtag.estimators.one_region.grouping import Grouping
from ibmtag.estimators.one_region.settings import MOST_AGES


def distinct(*keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Numbers the combinations of whole-number `keys` in order: where each first comes, and every place's number."""
    keys = tuple(np.broadcast_arrays(*keys))
    number = np.zeros(keys[0].size, int)
    for key in keys:
        values, own = np.unique(key.ravel(), return_inverse=True)
        _, first, number = np.unique(number * len(values) + own, return_index=True, return_inverse=True)
    return first, number.reshape(keys[0].shape)


@dataclass(frozen=True)
class Variation:
    """What a rate varies with."""

    columns: frozenset[int] = frozenset()  # of those that make the groups
    age: bool = False
    blocks: tuple[int, ...] = ()  # the first period of each block, from 0; none for a constant
    by_period: bool = False

    def __or__(self, other: "Variation") -> "Variation":
        blocks = tuple(sorted({*self.blocks, *other.blocks}))
        return Variation(self.columns | other.columns, self.age or other.age, blocks, self.by_period or other.by_period)

    @property
    def timed(self) -> bool:
        return self.by_period or bool(self.blocks)

    def firsts(self, periods: int) -> np.ndarray:
        return np.arange(periods) if self.by_period else np.array(self.blocks or [0])

    def block(self, periods: int) -> np.ndarray:
        """Each period's block."""
        return np.searchsorted(self.firsts(periods), np.arange(periods), side="right") - 1


BY_PERIOD = Variation(by_period=True)


class Series(NamedTuple):
    """The classes that share a rate."""

    members: np.ndarray
    label: tuple[str, ...]
    fish: frozenset[tuple[int, int]] | None

    @property
    def first(self) -> int:
        return int(self.members[0])

    def own(self, parameter: Parameter) -> Parameter:
        """The parameter as these fish have it."""
        return replace(parameter, name=parameter.name + bracketed(self.label), label=self.label, fish=self.fish)


def bracketed(words: tuple[str, ...]) -> str:
    return f"[{', '.join(words)}]" if words else ""


class FishClasses:
    """The pairs of group and age class that a tagged fish can be in."""

    def __init__(self, grouping: Grouping, ages: int | None, periods: int) -> None:
        self.grouping, self.periods = grouping, periods
        young = grouping.young
        self.ages = ages or len(young) + 1
        if not len(young) < self.ages <= MOST_AGES:
            raise InputError(f"ages: {len(young)} young groups need from {len(young) + 1} to {MOST_AGES} age classes.")
        self.labels = grouping.labels or tuple(str(period + 1) for period in range(periods))
        at_release = [None if grouping.age_column is None else key[grouping.age_column] for key in grouping.keys]
        self.first_age = np.array([young.index(x) if x in young else (self.ages - 1) * bool(young) for x in at_release])
        self.group, self.age = np.nonzero(np.arange(self.ages) >= self.first_age[:, None])
        self.age_names = (
            ["young", "adult"] if self.ages == 2 else [*(f"age {a}" for a in range(self.ages - 1)), "adult"]
        )

    def __len__(self) -> int:
        return len(self.group)

    def of(self, group: np.ndarray, at_liberty: np.ndarray) -> np.ndarray:
        """The class of a group's fish after that many whole periods."""
        return np.searchsorted(self.group, group) + np.clip(at_liberty, 0, self.ages - 1 - self.first_age[group])

    def series_of(self, variation: Variation) -> np.ndarray:
        """For each class, its place in `series`."""
        keys = list(map(self._label, range(len(self)), [variation] * len(self)))
        places = {key: place for place, key in enumerate(dict.fromkeys(keys))}
        return np.array([places[key] for key in keys])

    def series(self, variation: Variation) -> list[Series]:
        number, found = self.series_of(variation), []
        by_time = number[self.of(np.arange(len(self.first_age))[:, None], np.arange(MOST_AGES))]
        for place in range(number.max() + 1):
            members = np.flatnonzero(number == place)
            fish = frozenset((g, a) for g, a in np.argwhere(by_time == place).tolist()) if number.any() else None
            found.append(Series(members, self._label(members[0], variation) if number.any() else (), fish))
        return found

    def named(
        self, family: str, variation: Variation, scale: Scale = "log", periods: int | None = None
    ) -> list[tuple[Parameter, int, int]]:
        """A rate's parameters in the first `periods`, each with a class and a period that have it."""
        firsts, found = variation.firsts(self.periods).tolist(), []
        for series in self.series(variation):
            for first, end in zip(firsts, [*firsts[1:], self.periods], strict=True):
                if variation.by_period:
                    parameter = series.own(Parameter(f"{family}{end}", family, end, scale))
                elif variation.blocks:
                    span = span_name(self.labels, first + 1, end)
                    name = family + bracketed((span, *series.label))
                    parameter = Parameter(name, family, first + 1, scale, end, series.label, series.fish)
                else:
                    parameter = series.own(Parameter(family, family, None, scale))
                if periods is None or first < periods:
                    found.append((parameter, series.first, first))
        return found

    def _label(self, member: int, variation: Variation) -> tuple[str, ...]:
        key = self.grouping.keys[self.group[member]]
        age = (self.age_names[self.age[member]],) if variation.age and self.ages > 1 else ()
        return (*(key[column] for column in sorted(variation.columns)), *age)


def span_name(labels: tuple[str, ...], first: int, last: int) -> str:
    """Of periods that count from 1."""
    ends = labels[first - 1], labels[last - 1]
    return ends[0] if first == last else ("-" if "".join(ends).isalnum() else " to ").join(ends)
