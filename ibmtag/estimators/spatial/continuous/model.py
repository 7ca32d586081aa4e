"""`continuous`: its settings joined to its reader, its fit and its truth."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, ClassVar

from ibmtag.estimators.estimates import Estimates
from ibmtag.estimators.models import Model
from ibmtag.estimators.result import Fit
from ibmtag.estimators.spatial.continuous.data import TagHistories
from ibmtag.estimators.spatial.continuous.fitting import fit_one, fit_sets
from ibmtag.estimators.spatial.continuous.reading import read_tag_histories
from ibmtag.estimators.spatial.continuous.settings import ContinuousSettings
from ibmtag.estimators.spatial.continuous.truth import ContinuousTruth
from ibmtag.tables import TableOptions


class Continuous(ContinuousSettings, Model):
    data_class: ClassVar[type] = TagHistories
    truth_class: ClassVar[type[ContinuousTruth]] = ContinuousTruth

    def read(self, path: Path, **options: Any) -> TagHistories:
        return read_tag_histories(path, **options)

    def reader_options(self) -> list[str]:
        return ["end", "period", *TableOptions.__annotations__]

    def fit(self, data: TagHistories, profile: bool = False) -> Fit:
        return fit_one(data, self, profile)

    def fit_batch(self, batch: Iterable[tuple[TagHistories, int]]) -> Estimates:
        return Estimates.joined([fit_sets(tags, self, n_sets) for tags, n_sets in batch])
