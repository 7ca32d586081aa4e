"""ICES statistical rectangles, by their codes such as 37F2."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ibmtag.tables import Table

RECTANGLE = (
    "ICES rectangle",
    "statistical rectangle",
    "rectangle",
    "ices rect",
    "stat rec",
    "stat rect",
    "rect",
    "ices name",
    "ices square",
    "LE_RECT",
)

_CODE = re.compile(r"(\d\d?)[ -]?([A-HJ-M])(\d)")
_WEST = dict(zip("ABCDEFGHJKLM", (-44, *range(-40, 70, 10)), strict=True))  # of each letter's rectangle 0


def rectangle_centres(table: Table) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Rows count half degrees north from 36 N, and the letter and digit count degrees east from 44 W."""
    rows, codes = pd.factorize(table.text(RECTANGLE))
    lon, lat = np.array([_centre(code) for code in codes]).reshape(-1, 2)[rows].T
    table.require(
        ~np.isnan(lon),
        RECTANGLE,
        "is not an ICES rectangle, such as 37F2. A spreadsheet turns 37E2 into the number 3700: import it as text.",
    )
    return lon, lat


def _centre(code: str) -> tuple[float, float]:
    parts = _CODE.fullmatch(code.upper())
    if not parts or not int(parts[1]) or (parts[2] == "A" and int(parts[3]) > 3):
        return np.nan, np.nan
    return _WEST[parts[2]] + int(parts[3]) + 0.5, 35.75 + int(parts[1]) / 2
