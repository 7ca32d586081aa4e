"""What a model needs to know of a table beside its counts: its groups, labels and covariates."""

from dataclasses import dataclass

import numpy as np

from ibmtag.estimators.groups import GroupedRecaptures
from ibmtag.estimators.recaptures import Recaptures

AnyRecaptures = Recaptures | GroupedRecaptures


@dataclass(frozen=True)
class Grouping:
    """The default is one table whose periods are numbered from 1."""

    by: tuple[str, ...] = ()
    keys: tuple[tuple[str, ...], ...] = ((),)  # each group's value of each of `by`
    age_column: int | None = None
    young: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()
    covariates: tuple[tuple[str, tuple[tuple[float, ...], ...]], ...] = ()  # each name, and values by group and period
    fates: int = 1  # 2 with fish released alive

    @classmethod
    def of(cls, data: AnyRecaptures) -> "Grouping":
        tables = tables_of(data)
        covariates = tuple(
            (name, tuple(tuple(table.covariates[name].tolist()) for table in tables)) for name in tables[0].covariates
        )
        groups = (data.by, data.keys, data.age_column, data.young) if isinstance(data, GroupedRecaptures) else None
        return cls(*groups or ((), ((),), None, ()), data.labels, covariates, len(tables[0].fates))

    @property
    def names(self) -> list[str]:
        return [" ".join(key) for key in self.keys]


def tables_of(data: AnyRecaptures) -> tuple[Recaptures, ...]:
    return data.tables if isinstance(data, GroupedRecaptures) else (data,)


def stacked(data: AnyRecaptures) -> tuple[np.ndarray, np.ndarray]:
    """Releases and counts with one group's cohorts below another's, and fish released alive beside those kept."""
    tables = tables_of(data)
    cohorts = max(table.cohorts for table in tables)
    return (
        np.concatenate([np.pad(table.released, (0, cohorts - table.cohorts)) for table in tables]),
        np.vstack([np.pad(np.hstack(table.fates), ((0, cohorts - table.cohorts), (0, 0))) for table in tables]),
    )
