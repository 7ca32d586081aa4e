"""Model averaging as one more estimator of a power study."""

from typing import Any

import numpy as np

from ibmtag.estimators.averaging import akaike_weights, average
from ibmtag.estimators.estimates import Estimates
from ibmtag.estimators.models import Model


class AveragedModels(Model):
    """The estimates of several models that are fitted to the same table, averaged by AIC weight."""

    members: tuple[Model, ...]

    @property
    def label(self) -> str:
        return self.model

    @property
    def tabulation(self) -> str:
        return "averaged"  # it has no AIC to set against the others'

    def fit_batch(self, batch: Any) -> Estimates:
        results = [member.fit_batch(batch) for member in self.members]
        periods = max(each.last or each.period or 1 for result in results for each in result.parameters)
        labels = tuple(str(period + 1) for period in range(periods)) if self.members[0].one_region else None
        return average(results, akaike_weights(np.stack([result.aic for result in results], -1)), labels)[0]
