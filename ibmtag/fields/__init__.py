"""Users' ocean files, fleets and species, as one canonical set of fields."""

from ibmtag.fields.settings import OceanSettings

__all__ = ["OceanSettings"]
