"""Users' ocean files, fleets and species, as one canonical set of fields."""

from ibmtag.fields.ocean import Fields
from ibmtag.fields.opening import build_fields, open_fields
from ibmtag.fields.scanning import Scan
from ibmtag.fields.settings import OceanSettings

__all__ = ["Fields", "OceanSettings", "Scan", "build_fields", "open_fields"]
