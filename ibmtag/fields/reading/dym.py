"""SEAPODYM's DYM2 files: a header, longitudes, latitudes, times, a sea mask, then the frames. All little-endian."""

import struct
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ibmtag.common import limits
from ibmtag.common.errors import InputError
from ibmtag.fields.reading.lazy import lazy_frames

_HEADER = struct.Struct("<4s12x3i8x")
_MISSING = -999


def open_dym(path: Path) -> xr.Dataset:
    """One variable, `values`, read a frame at a time. The format names neither the quantity nor its units."""
    with path.open("rb") as file:
        header = file.read(_HEADER.size)
        if len(header) < _HEADER.size or not header.startswith(b"DYM2"):
            raise InputError(f"{path}: does not begin as a DYM2 file does. Check that it is whole and of that version.")
        _, nx, ny, nt = _HEADER.unpack(header)
        cells, size = nx * ny, path.stat().st_size
        if min(nx, ny, nt) < 1 or size != _HEADER.size + 4 * (3 * cells + nt + nt * cells):
            raise InputError(
                f"{path}: its header announces {nt} frames of {nx} by {ny} cells, which does not fit its {size:,} "
                "bytes. The file is damaged or cut short: copy it again."
            )
        limits.require_within(cells, limits.GRID_CELLS, f"{path}: grid cells", "Use a smaller grid.")
        limits.require_within(nt, limits.STEPS, f"{path}: frames", "Use fewer.")
        lon, lat = np.fromfile(file, "<f4", 2 * cells).reshape(2, ny, nx)
        years = np.fromfile(file, "<f4", nt)
        land = np.fromfile(file, "<i4", cells).reshape(ny, nx) == 0
        values = lazy_frames((nt, ny, nx), partial(_frame, path, file.tell(), land))
    time = xr.Variable("time", years, {"units": "decimal year"})
    return xr.Dataset(
        {"values": (("time", "y", "x"), values)},
        xr.Coordinates({"time": time, "lon": (("y", "x"), lon), "lat": (("y", "x"), lat)}, indexes={}),
    )


def _frame(path: Path, first_byte: int, land: NDArray[np.bool_], index: int) -> NDArray[np.float32]:
    values = np.fromfile(path, "<f4", land.size, offset=first_byte + 4 * land.size * index).reshape(land.shape)
    values[land | (values == _MISSING)] = np.nan
    return values
