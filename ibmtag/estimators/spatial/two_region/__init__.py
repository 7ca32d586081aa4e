"""Lauretta's two-region model, with its handling, pop-up and high-reward side studies."""

from ibmtag.estimators.spatial.two_region.data import TwoRegionRecaptures
from ibmtag.estimators.spatial.two_region.model import TwoRegion
from ibmtag.estimators.spatial.two_region.reading import read_two_region
from ibmtag.estimators.spatial.two_region.truth import TwoRegionTruth

__all__ = ["TwoRegion", "TwoRegionRecaptures", "TwoRegionTruth", "read_two_region"]
