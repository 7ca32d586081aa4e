"""The built-in ocean."""

from ibmtag.fields.synthetic.ocean import SyntheticSettings, synthetic_ocean

__all__ = ["SyntheticSettings", "synthetic_ocean"]
