"""`multistate`: its settings joined to its reader, its fit and its truth."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ibmtag.common.errors import InputError
from ibmtag.estimators.estimates import Estimates
from ibmtag.estimators.in_study import Periods, RegionalData
from ibmtag.estimators.models import Truth
from ibmtag.estimators.spatial.multistate import fitting
from ibmtag.estimators.spatial.multistate.data import MultistateRecaptures
from ibmtag.estimators.spatial.multistate.in_study import fit_multistate
from ibmtag.estimators.spatial.multistate.priors import by_region, prior_means
from ibmtag.estimators.spatial.multistate.reading import read_multistate
from ibmtag.estimators.spatial.multistate.result import MultistateFit
from ibmtag.estimators.spatial.multistate.settings import MultistateSettings
from ibmtag.estimators.spatial.multistate.truth import MultistateTruth
from ibmtag.estimators.spatial.projection import RegionalFit, RegionalModel


class Multistate(MultistateSettings, RegionalModel):
    figures = "by month"
    data_class: ClassVar[type] = MultistateRecaptures
    truth_class: ClassVar[type[Truth]] = MultistateTruth

    def read(  # type: ignore[override]
        self,
        path: Path,
        sheet: str | None = None,
        encoding: str | None = None,
        decimal: Any = None,
        date_order: Any = None,
    ) -> MultistateRecaptures:
        return read_multistate(path, sheet=sheet, encoding=encoding, decimal=decimal, date_order=date_order)

    def fit(self, data: MultistateRecaptures, profile: bool = False) -> MultistateFit:
        if profile:
            raise InputError('multistate has no profile intervals. For exact ones set method = "nuts".')
        return fitting.fit(data, self)

    def fit_batch(self, batch: Sequence[MultistateRecaptures]) -> Estimates:
        """Data sets that differ in their counts alone."""
        if self.method == "nuts":
            raise InputError('multistate: many data sets are fitted by their modes. Leave out method = "nuts".')
        return fitting.fit_batch(batch, self)

    def fit_regions(self, observed: RegionalData) -> RegionalFit:
        return fit_multistate(self, observed)

    def require_suits(self, time: Periods, regions: Sequence[str]) -> None:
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
