"""`two-region`: its settings joined to its reader, its fit and its truth."""

from pathlib import Path
from typing import Any, ClassVar

from ibmtag.estimators.estimates import Estimates
from ibmtag.estimators.models import Model
from ibmtag.estimators.result import Fit
from ibmtag.estimators.settings import ModelSettings
from ibmtag.estimators.spatial.two_region.data import TwoRegionRecaptures
from ibmtag.estimators.spatial.two_region.fitting import TwoRegionProblem
from ibmtag.estimators.spatial.two_region.reading import read_two_region
from ibmtag.estimators.spatial.two_region.settings import TwoRegionSettings
from ibmtag.estimators.spatial.two_region.single import fit_one
from ibmtag.estimators.spatial.two_region.truth import TwoRegionTruth
from ibmtag.tables import TableOptions


class TwoRegion(TwoRegionSettings, Model):
    data_class: ClassVar[type] = TwoRegionRecaptures
    truth_class: ClassVar[type[TwoRegionTruth]] = TwoRegionTruth

    def read(self, path: Path, **options: Any) -> TwoRegionRecaptures:
        return read_two_region(path, **options)

    def reader_options(self) -> list[str]:
        return [*TableOptions.__annotations__]

    def fit(self, data: TwoRegionRecaptures, profile: bool = False) -> Fit:
        return fit_one(data, self, profile)

    def fit_batch(self, batch: TwoRegionRecaptures) -> Estimates:
        problem = TwoRegionProblem(batch, self)
        return problem.estimates(problem.solve())

    def nested_in(self, other: ModelSettings, data: TwoRegionRecaptures) -> bool:
        if not isinstance(other, TwoRegion) or self.joint != other.joint:
            return False
        mine, theirs = (TwoRegionProblem(data.replicates(None), model) for model in (self, other))
        same_plugged = mine.plugged_names == theirs.plugged_names
        bounded = self.max_natural_mortality <= other.max_natural_mortality
        return same_plugged and bounded and mine.layout.within(theirs.layout)
