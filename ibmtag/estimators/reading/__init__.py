"""Users' recapture data, in any of its usual layouts."""

from ibmtag.estimators.reading.mark import write_inp
from ibmtag.estimators.reading.read import read_recaptures

__all__ = ["read_recaptures", "write_inp"]
