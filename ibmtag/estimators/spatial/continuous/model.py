"""`continuous`: its settings joined to its reader, its fit and its truth.

Miller, T. J. and Andersen, P. K. (2007). A finite-state continuous-time approach for inferring regional migration and
mortality rates from conventional and archival tagging experiments. Manuscript; published in Biometrics 64 (2008).
"""

from collections.abc import Iterable, Sequence
from typing import ClassVar

from ibmtag.common import limits
from ibmtag.common.periods import TimeSettings
from ibmtag.estimators.estimates import Estimates
from ibmtag.estimators.result import Fit
from ibmtag.estimators.spatial.continuous.data import TagHistories
from ibmtag.estimators.spatial.continuous.fitting import fit_one, fit_sets
from ibmtag.estimators.spatial.continuous.in_study import fit_continuous
from ibmtag.estimators.spatial.continuous.reading import read_tag_histories
from ibmtag.estimators.spatial.continuous.settings import ContinuousSettings
from ibmtag.estimators.spatial.continuous.truth import ContinuousTruth
from ibmtag.estimators.spatial.names import labels
from ibmtag.estimators.spatial.projection import RegionalModel


class Continuous(ContinuousSettings, RegionalModel):
    figures = "by region"
    reader = staticmethod(read_tag_histories)
    fit_regions: ClassVar = fit_continuous
    data_class: ClassVar[type] = TagHistories
    truth_class: ClassVar[type[ContinuousTruth]] = ContinuousTruth

    def fit(self, data: TagHistories, profile: bool = False) -> Fit:
        return fit_one(data, self, profile)

    def fit_batch(self, batch: Iterable[tuple[TagHistories, int]]) -> Estimates:
        return Estimates.joined([fit_sets(tags, self, n_sets) for tags, n_sets in batch])

    def require_suits(self, time: TimeSettings, regions: Sequence[str]) -> None:
        super().require_suits(time, regions)
        rates = len(self.layout(regions, labels((), "periods", time.periods)).parameters)
        limits.require_within(rates, limits.RATES, f"{self.label}: rates", "Share some, or use fewer regions.")
