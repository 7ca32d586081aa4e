"""What every layout is read into: releases and recaptures by group, before they become the models' tables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmtag.common import limits
from ibmtag.common.errors import InputError
from ibmtag.common.text import listing
from ibmtag.estimators.groups import MOST_GROUPS
from ibmtag.estimators.reading.periods import require_periods
from ibmtag.estimators.recaptures import Recaptures
from ibmtag.tables.names import fold

_MOST_CELLS = 50_000_000


@dataclass
class Counts:
    source: str
    groups: Sequence[str] | NDArray  # as `group_labels` writes them; the one group of data without groups is ""
    labels: Sequence[str]
    parts: int = 1
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.groups = sorted(map(str, pd.unique(np.asarray(self.groups, dtype=object))), key=_natural_order)
        periods, what = len(self.labels), f"{self.source}: groups"
        require_periods(periods * self.parts, self.source)
        limits.require_within(len(self.groups), MOST_GROUPS, what, "Group by a column with fewer values.")
        shape = len(self.groups), periods, periods * self.parts
        limits.require_within(math.prod(shape), _MOST_CELLS, f"{what} times cells", "Use fewer groups or periods.")
        self.released, self.recaptured = np.zeros(shape[:2]), np.zeros(shape)

    def release(self, group: NDArray, cohort: NDArray, fish: NDArray) -> None:
        np.add.at(self.released, (pd.Index(self.groups).get_indexer(group), cohort), fish)

    def recapture(self, group: NDArray, cohort: NDArray, column: NDArray | slice, fish: NDArray) -> None:
        cells: Any = pd.Index(self.groups).get_indexer(group), cohort, column
        np.add.at(self.recaptured, cells, fish)

    def tables(self, alive: "Counts | None" = None) -> dict[str, Recaptures]:
        """A table for each group that has tags. `alive` holds the same tags, with the fish that were let go."""
        if not self.released.any():
            raise InputError(f"{self.source}: no fish were released. Check the numbers released, and any filter.")
        both = [self] if alive is None else [self, alive]
        labels = max((each.labels for each in both), key=len)
        if alive is not None:
            self._require_same_releases(alive)
        tables = {}
        for i, group in enumerate(self.groups):
            cohorts = np.flatnonzero(self.released[i] + self.recaptured[i].sum(axis=1))
            if len(cohorts):
                rows = cohorts[-1] + 1
                kept, *let_go = (_padded(each.recaptured[i, :rows], rows, len(labels) * self.parts) for each in both)
                source = f"{self.source}, group {' '.join(group.splitlines())}" if group else self.source
                tables[group] = Recaptures(
                    self.released[i, :rows], kept, self.parts, labels, source, released_alive=next(iter(let_go), None)
                )
        return tables

    def _require_same_releases(self, other: "Counts") -> None:
        shared, periods = sorted((len(self.labels), len(other.labels)))
        problem, groups = "", len(self.groups)
        if list(self.labels[:shared]) != list(other.labels[:shared]) or self.parts != other.parts:
            problem = f"its periods, {listing(other.labels, 4)}, are not"
        elif list(map(fold, self.groups)) != list(map(fold, other.groups)):
            problem = f"its groups, {listing(other.groups)}, are not"
        elif not np.allclose(_padded(self.released, groups, periods), _padded(other.released, groups, periods)):
            problem = "its numbers released are not"
        if problem:
            raise InputError(
                f"{other.source}: {problem} those of {self.source}. The fish released alive come from the same tags: "
                "give both tables the same cohorts and periods."
            )


def _padded(values: NDArray, rows: int, columns: int) -> NDArray:
    return np.pad(values, ((0, rows - values.shape[0]), (0, columns - values.shape[1])))


def _natural_order(group: str) -> list[tuple[float, str]]:
    return [(float(value) if value.isdecimal() else np.inf, fold(value)) for value in group.splitlines()]
