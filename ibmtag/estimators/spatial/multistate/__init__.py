"""Liljestrand's multistate dead-recovery model: monthly cohorts that are fished, die and move among regions."""

from ibmtag.estimators.spatial.multistate.data import MultistateRecaptures
from ibmtag.estimators.spatial.multistate.efficiency import detection_efficiency
from ibmtag.estimators.spatial.multistate.model import Multistate
from ibmtag.estimators.spatial.multistate.reading import read_multistate
from ibmtag.estimators.spatial.multistate.result import MultistateFit
from ibmtag.estimators.spatial.multistate.simulate import simulate_multistate

__all__ = [
    "Multistate",
    "MultistateFit",
    "MultistateRecaptures",
    "detection_efficiency",
    "read_multistate",
    "simulate_multistate",
]
