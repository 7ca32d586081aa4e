"""`multistate`: its settings joined to its reader, its fit and its truth.

Liljestrand, E. M., Wilberg, M. J. and Schueller, A. M. (2019). Estimation of movement and mortality of Atlantic
menhaden during 1966-1969 using a Bayesian multi-state mark-recovery model. Fisheries Research 210, 204-213.
"""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from ibmtag.common.errors import InputError
from ibmtag.common.periods import TimeSettings
from ibmtag.estimators.estimates import Estimates
from ibmtag.estimators.models import Truth
from ibmtag.estimators.spatial.multistate import fitting
from ibmtag.estimators.spatial.multistate.data import MultistateRecaptures
from ibmtag.estimators.spatial.multistate.in_study import fit_multistate
from ibmtag.estimators.spatial.multistate.parameters import by_region, prior_means
from ibmtag.estimators.spatial.multistate.reading import read_multistate
from ibmtag.estimators.spatial.multistate.result import MultistateFit
from ibmtag.estimators.spatial.multistate.settings import MultistateSettings
from ibmtag.estimators.spatial.multistate.truth import MultistateTruth
from ibmtag.estimators.spatial.projection import RegionalModel


class Multistate(MultistateSettings, RegionalModel):
    figures = "by month"
    reader = staticmethod(read_multistate)
    fit_regions: ClassVar = fit_multistate
    data_class: ClassVar[type] = MultistateRecaptures
    truth_class: ClassVar[type[Truth]] = MultistateTruth

    def fit(self, data: MultistateRecaptures, profile: bool = False) -> MultistateFit:
        if profile:
            raise InputError('multistate has no profile intervals. For exact ones set method = "nuts".')
        return fitting.fit(data, self)

    def fit_batch(self, batch: Sequence[MultistateRecaptures]) -> Estimates:
        """Data sets that differ in their counts alone."""
        if self.method == "nuts":
            raise InputError('multistate: many data sets are fitted by their modes. Leave out method = "nuts".')
        return fitting.fit_batch(batch, self)

    def require_suits(self, time: TimeSettings, regions: Sequence[str]) -> None:
        super().require_suits(time, regions)
        if time.period.months not in (1, 2, 3, 4, 6, 12):
            raise InputError(
                f"multistate cannot take periods of {time.period}. Set time.period to 1, 2, 3, 4, 6 or 12 months, "
                "or use continuous."
            )
        if self.method == "nuts" or self.sensitivity:
            raise InputError("a study fits multistate by its mode alone. Leave out `method` and `sensitivity`.")
        design = MultistateRecaptures(np.ones((1, len(regions))), regions=regions)
        prior_means(design, self)
        if self.efficiency is not None:
            by_region("efficiency", self.efficiency, design)
