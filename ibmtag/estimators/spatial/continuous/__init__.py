"""Miller and Andersen's continuous-time model of conventional, pop-up and implanted archival tags."""

from ibmtag.estimators.spatial.continuous.data import TagHistories
from ibmtag.estimators.spatial.continuous.model import Continuous
from ibmtag.estimators.spatial.continuous.reading import read_tag_histories
from ibmtag.estimators.spatial.continuous.truth import ContinuousTruth

__all__ = ["Continuous", "ContinuousTruth", "TagHistories", "read_tag_histories"]
