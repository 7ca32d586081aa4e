"""The one-region models: their settings joined to their reader, their fit and their truth."""

from pathlib import Path
from typing import Any, ClassVar

from ibmtag.estimators.estimates import Estimates
from ibmtag.estimators.models import Model, Truth, keywords
from ibmtag.estimators.one_region.batch import fit_batch, solver
from ibmtag.estimators.one_region.layout import Layout
from ibmtag.estimators.one_region.nesting import nested
from ibmtag.estimators.one_region.settings import OneRegionSettings
from ibmtag.estimators.one_region.single import fit_one
from ibmtag.estimators.one_region.truth import OneRegionTruth
from ibmtag.estimators.reading import read_recaptures
from ibmtag.estimators.recaptures import Recaptures
from ibmtag.estimators.result import Fit
from ibmtag.estimators.settings import ModelSettings


class OneRegion(OneRegionSettings, Model):
    data_class: ClassVar[type] = Recaptures
    truth_class: ClassVar[type[Truth]] = OneRegionTruth

    def read(self, path: Path, **options: Any) -> Recaptures:
        return read_recaptures(path, **options)

    def reader_options(self) -> list[str] | None:
        return keywords(read_recaptures)

    def fit(self, data: Recaptures, profile: bool = False) -> Fit:
        return fit_one(data, self, profile)

    def fit_batch(self, batch: Any) -> Estimates:
        released, counts, parts = batch
        return fit_batch(released, counts, self, parts)

    def nested_in(self, other: ModelSettings, data: Recaptures) -> bool:
        return isinstance(other, OneRegionSettings) and nested(Layout.of(self, data), Layout.of(other, data))

    def require_suits(self, cohorts: int, periods: int, parts: int = 1) -> None:
        solver(Layout(self, (True,) * cohorts, periods, parts))
