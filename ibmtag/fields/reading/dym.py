"""SEAPODYM's DYM2 files: a header, longitudes, latitudes, times, a sea mask, then the frames. All little-endian."""

import struct
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ibmtag.common import limits
from ibmtag.common.errors import InputError
from ibmtag.fields.reading.lazy import lazy_frames

_HEADER = struct.Struct("<4s12x3i8x")
_MISSING = -999


class DymHeader(NamedTuple):
    """All that precedes the frames. Maps are as stored, north first."""

    lon: NDArray[np.float32]
    lat: NDArray[np.float32]
    years: NDArray[np.float32]
    land: NDArray[np.bool_]
    first_byte: int

    @property
    def shape(self) -> tuple[int, ...]:
        return self.land.shape


def read_header(path: Path) -> DymHeader:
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
        return DymHeader(lon, lat, years, land, file.tell())


def raw_frame(path: Path, header: DymHeader, index: int) -> NDArray[np.float32]:
    """A frame as it is stored, with nothing masked."""
    cells = header.land.size
    return np.fromfile(path, "<f4", cells, offset=header.first_byte + 4 * cells * index).reshape(header.shape)


def open_dym(path: Path) -> xr.Dataset:
    """One variable, `values`, read a frame at a time. The format names neither the quantity nor its units."""
    header = read_header(path)
    values = lazy_frames((len(header.years), *header.shape), partial(_frame, path, header))
    time = xr.Variable("time", header.years, {"units": "decimal year"})
    return xr.Dataset(
        {"values": (("time", "y", "x"), values)},
        xr.Coordinates({"time": time, "lon": (("y", "x"), header.lon), "lat": (("y", "x"), header.lat)}, indexes={}),
    )


def _frame(path: Path, header: DymHeader, index: int) -> NDArray[np.float32]:
    values = raw_frame(path, header, index)
    values[header.land | (values == _MISSING)] = np.nan
    return values
