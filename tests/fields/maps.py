"""Small oceans with known values."""

import numpy as np
import xarray as xr

from ibmtag.common.dates import to_seconds

START = to_seconds("2008-01-15")
MONTHLY = np.arange("2008-01", "2009-01", dtype="datetime64[M]") + np.timedelta64(14, "D")
LON, LAT = np.arange(170.5, 190), np.arange(-5.5, 6)


def field(values, units="m/s", lon=LON, lat=LAT, **leading):
    """`values` is a number or a function of lon, lat and the index along each leading axis."""
    coordinates = {**leading, "lat": lat, "lon": lon}
    *indices, y, x = np.meshgrid(*(np.arange(len(axis)) for axis in leading.values()), lat, lon, indexing="ij")
    data = np.zeros(x.shape) + (values(x, y, *indices) if callable(values) else values)
    return xr.DataArray(data, coordinates, list(coordinates), attrs={"units": units} if units else {})


def currents():
    """Different in every cell and month, across the date line, with an island."""
    u = field(lambda x, y, t: 0.01 * (x - 180) + 0.002 * y + 0.03 * t, time=MONTHLY)
    v = field(lambda x, y, t: 0.001 * (x - 180) * y - 0.01 * t, time=MONTHLY)
    u[:, 3:6, 4:8] = v[:, 3:6, 4:8] = np.nan
    return xr.Dataset({"u": u, "v": v})


def movement(fields, time=START, release=START):
    """u, v and the two diffusivities, as the engine would blend them."""
    (keys,), (weights,) = fields.movement.blend(np.array([time]), release)
    return sum(weight * np.array(fields.movement.frame(key)) for key, weight in zip(keys, weights, strict=True))


def accumulated(hazard, edges, release=START):
    """The integral of a hazard's rate over all the steps, by cell."""
    keys, weights = hazard.blend(np.asarray(edges, float), release)
    return sum(
        length * weight * hazard.frame(key).astype(float)
        for pair, shares, length in zip(keys, weights, np.diff(edges), strict=True)
        for key, weight in zip(pair, shares, strict=True)
    )
