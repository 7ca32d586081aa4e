"""The one-region models: their settings joined to their reader, their fit and their truth."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import model_serializer

from ibmtag.common.errors import InputError
from ibmtag.common.periods import TimeSettings
from ibmtag.estimators.estimates import Estimates, Status
from ibmtag.estimators.groups import GroupedRecaptures
from ibmtag.estimators.in_study import PARAMETERS, DesignData, RateEstimate, RateEstimates
from ibmtag.estimators.models import Model, Truth
from ibmtag.estimators.one_region.batch import fit_batch, solver
from ibmtag.estimators.one_region.closed_form import ClosedForm
from ibmtag.estimators.one_region.grouping import AnyRecaptures
from ibmtag.estimators.one_region.layout import Layout
from ibmtag.estimators.one_region.nesting import nested
from ibmtag.estimators.one_region.settings import MOST_AGES, OneRegionSettings
from ibmtag.estimators.one_region.single import fit_one
from ibmtag.estimators.one_region.truth import OneRegionTruth
from ibmtag.estimators.reading.read import read_recaptures
from ibmtag.estimators.recaptures import Recaptures
from ibmtag.estimators.result import Fit
from ibmtag.estimators.settings import ModelSettings


class OneRegion(OneRegionSettings, Model):
    reader = staticmethod(read_recaptures)
    data_class: ClassVar[type] = Recaptures
    other_data: ClassVar[tuple[type, ...]] = (GroupedRecaptures,)
    truth_class: ClassVar[type[Truth]] = OneRegionTruth
    one_region: ClassVar[bool] = True

    def fit(self, data: AnyRecaptures, profile: bool = False) -> Fit:
        return fit_one(data, self, profile)

    def fit_batch(self, batch: Any) -> Estimates:
        released, counts, *table = batch
        return fit_batch(released, counts, self, *table)

    def nested_in(self, other: ModelSettings, data: AnyRecaptures) -> bool:
        try:
            return isinstance(other, OneRegionSettings) and nested(Layout.of(self, data), Layout.of(other, data))
        except InputError:  # the other was fitted to the same counts with more covariates or ages
            return False

    @classmethod
    def study_class(cls) -> type[Model]:
        return OneRegionInStudy

    def require_suits(self, time: TimeSettings, regions: Sequence[str]) -> None:
        for key in ("F_alive", "F_alive_blocks", "reporting_alive", "hooking"):
            if getattr(self, key):
                raise InputError(f"{key}: a study's fleets keep every fish that they catch. Leave it out.")
        try:
            solver(Layout(self, (True,) * time.cohorts, time.periods, time.parts))
        except InputError as error:
            raise InputError(f"{error}" + f" (time.parts is {time.parts})" * ("part" in str(error))) from None

    def periods_needed(self, time: TimeSettings) -> int:
        layout = Layout(self, (True,) * time.cohorts, time.periods, time.parts)
        exact = isinstance(solver(layout), ClosedForm)
        return min(time.periods, time.cohorts + math.ceil(layout.mixing) + 1) if exact else time.periods

    def estimate(self, data: DesignData) -> RateEstimates:
        """A parameter that the model holds constant is repeated for each period. Of age classes, the last is taken."""
        fits = fit_batch(data.released, data.counts, self.given(data.reporting), data.time.parts)
        arrays = (
            fits.estimate,
            fits.se,
            fits.lower,
            fits.upper,
            np.where(fits.status == Status.BOUNDARY, fits.value, np.nan),
        )
        rates = {}
        for name in PARAMETERS:
            index = np.full(data.time.periods, -1)
            for place, each in enumerate(fits.parameters):
                if each.family == name and (each.fish is None or (0, MOST_AGES - 1) in each.fish):
                    index[np.array(each.span(data.time.periods)) - 1] = place
            if index.max() >= 0:
                rates[name] = RateEstimate(*(np.where(index >= 0, array[..., index], np.nan) for array in arrays))
        return rates

    def given(self, reporting: float) -> Self:
        """The model to fit when `reporting` is the true rate."""
        if self.model != "rates" or "reporting" in self.model_fields_set or self.reporting_blocks:
            return self
        return self.model_copy(update={"reporting": reporting})


class OneRegionInStudy(OneRegion):
    """In a study the true reporting rate is known, so `rates` is given it unless asked to estimate it."""

    @property
    def estimates_reporting(self) -> bool:
        return self.reporting is None and "reporting" in self.model_fields_set

    @model_serializer(mode="wrap")
    def _keep_the_request(self, handler: Any) -> dict[str, Any]:
        return handler(self) | ({"reporting": "estimated"} if self.estimates_reporting else {})
