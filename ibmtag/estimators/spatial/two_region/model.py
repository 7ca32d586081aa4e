"""`two-region`: its settings joined to its reader, its fit and its truth.

Lauretta, M. V. (2014). A simulated capture-recapture model for estimating mortality and stock mixing rates of migratory
Atlantic fishes. Collective Volume of Scientific Papers, ICCAT 70.
"""

from collections.abc import Sequence
from typing import ClassVar

from ibmtag.common.errors import InputError
from ibmtag.common.periods import TimeSettings
from ibmtag.estimators.estimates import Estimates
from ibmtag.estimators.result import Fit
from ibmtag.estimators.settings import ModelSettings
from ibmtag.estimators.spatial.names import ELSEWHERE
from ibmtag.estimators.spatial.projection import RegionalModel
from ibmtag.estimators.spatial.two_region.data import TwoRegionRecaptures
from ibmtag.estimators.spatial.two_region.fitting import TwoRegionProblem
from ibmtag.estimators.spatial.two_region.in_study import fit_two_region
from ibmtag.estimators.spatial.two_region.reading import read_two_region
from ibmtag.estimators.spatial.two_region.settings import TwoRegionSettings
from ibmtag.estimators.spatial.two_region.single import fit_one
from ibmtag.estimators.spatial.two_region.truth import TwoRegionTruth


class TwoRegion(TwoRegionSettings, RegionalModel):
    figures = "by region"
    reader = staticmethod(read_two_region)
    fit_regions: ClassVar = fit_two_region
    data_class: ClassVar[type] = TwoRegionRecaptures
    truth_class: ClassVar[type[TwoRegionTruth]] = TwoRegionTruth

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

    def require_suits(self, time: TimeSettings, regions: Sequence[str]) -> None:
        super().require_suits(time, regions)
        if len(regions) != 2:
            raise InputError(
                f"two-region needs exactly two regions in all, not {len(regions)} ({', '.join(regions)}). List one "
                f"that leaves some sea '{ELSEWHERE}', or two that cover it all; or use continuous or multistate."
            )
        self.layout(regions, held=False)
