"""What a file says about its land mask."""

import re
from collections.abc import Mapping

import numpy as np
import xarray as xr

from ibmtag.fields.reading.stores import attribute

_ONE_AT_SEA = ("mask_rho", "tmask", "tmaskutil", "wet")  # in ROMS and CROCO, NEMO, and MOM
_OF_FACES = re.compile(r"_(u|v|c|psi)$|^[uvf]mask")


def is_cell_mask(name: str) -> bool:
    """Models also write masks for the faces and corners of their cells."""
    return not _OF_FACES.search(name.lower())


def stated_land_value(name: str, variable: xr.Variable) -> float | None:
    """The meanings of the values outrank the standard name, which CROCO has the wrong way round."""
    meanings = attribute(variable, "flag_meanings").lower().split()
    values = re.findall(r"-?\d+\.?\d*", attribute(variable, "flag_values"))
    if len(meanings) == len(values) == 2 and "land" in meanings:
        return float(values[meanings.index("land")])
    for value in 0, 1:
        if attribute(variable, f"option_{value}").lower() == "land":
            return value
    if name.lower() in _ONE_AT_SEA or attribute(variable, "standard_name") == "sea_binary_mask":
        return 0
    return None


def stated_masks(variables: Mapping[str, xr.Variable]) -> list[str]:
    """The masks of cells that say which value is land, the plainest name first."""
    found = [name for name, one in variables.items() if np.ndim(one) > 1 and stated_land_value(name, one) is not None]
    return sorted(filter(is_cell_mask, found), key=len)
