"""Recapture data to fits. Knows nothing of particles."""

from ibmtag.estimators.estimates import Estimates, Parameter, Status
from ibmtag.estimators.one_region.settings import ModelSettings
from ibmtag.estimators.recaptures import Recaptures
from ibmtag.estimators.result import Fit

__all__ = ["Estimates", "Fit", "ModelSettings", "Parameter", "Recaptures", "Status"]
