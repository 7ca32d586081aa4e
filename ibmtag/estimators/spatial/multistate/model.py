"""`multistate`: its settings joined to its reader, its fit and its truth."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar

from ibmtag.common.errors import InputError
from ibmtag.estimators.estimates import Estimates
from ibmtag.estimators.models import Model, Truth
from ibmtag.estimators.spatial.multistate import fitting
from ibmtag.estimators.spatial.multistate.data import MultistateRecaptures
from ibmtag.estimators.spatial.multistate.reading import read_multistate
from ibmtag.estimators.spatial.multistate.result import MultistateFit
from ibmtag.estimators.spatial.multistate.settings import MultistateSettings
from ibmtag.estimators.spatial.multistate.truth import MultistateTruth


class Multistate(MultistateSettings, Model):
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
