"""Recapture data to fits. Knows nothing of particles."""

from ibmtag.estimators.comparison import Comparison, compare
from ibmtag.estimators.estimates import Estimates, Parameter, Status
from ibmtag.estimators.fitting import fit
from ibmtag.estimators.one_region.batch import fit_batch
from ibmtag.estimators.one_region.model import OneRegion
from ibmtag.estimators.recaptures import Recaptures
from ibmtag.estimators.result import Fit

__all__ = [
    "Comparison",
    "Estimates",
    "Fit",
    "OneRegion",
    "Parameter",
    "Recaptures",
    "Status",
    "compare",
    "fit",
    "fit_batch",
]
