"""Tables of fishing effort, as monthly maps."""

from ibmtag.fields.effort.reading import Effort, EffortSettings, read_effort

__all__ = ["Effort", "EffortSettings", "read_effort"]
