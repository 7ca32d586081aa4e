"""One known current, written as each ocean model would write it."""

import numpy as np
import xarray as xr
from scipy.spatial.transform import Rotation

NY, NX, STEP = 24, 30, 0.25
ISLAND = np.zeros((NY, NX), bool)
ISLAND[8:13, 10:17] = True
DAYS = np.array(["2008-01-01", "2008-03-01"], "datetime64[s]")


def current(lon, lat):
    """East and north, in m/s, around the date line at 60 N."""
    x, y = lon % 360 - 180, lat - 60
    return 0.3 + 0.02 * x - 0.03 * y, -0.2 + 0.01 * x + 0.04 * y


def warmth(lon, lat):
    return 10 + 0.2 * (lon % 360 - 180) - 0.5 * (lat - 60)


class Points:
    """A longitude-latitude grid of another pole, `twist` degrees from east at its middle, with exact directions."""

    def __init__(self, dx=0.0, dy=0.0, nx=NX, ny=NY, twist=35):
        x, y = np.radians(STEP * np.array(np.meshgrid(np.arange(nx) + dx - NX / 2, np.arange(ny) + dy - NY / 2)))
        turn = Rotation.from_euler("xyz", [twist, -60, 180], degrees=True).as_matrix()
        place = np.tensordot(turn, [np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), np.sin(y)], 1)
        along = np.tensordot(turn, [-np.sin(x), np.cos(x), 0 * x], 1)
        lon, lat = np.arctan2(place[1], place[0]), np.arcsin(place[2])
        self.angle = np.arctan2(along[2] / np.cos(lat), -along[0] * np.sin(lon) + along[1] * np.cos(lon))
        self.lon, self.lat = np.degrees(lon), np.degrees(lat)
        self.east, self.north = current(self.lon, self.lat)
        self.u = self.east * np.cos(self.angle) + self.north * np.sin(self.angle)
        self.v = self.north * np.cos(self.angle) - self.east * np.sin(self.angle)


def dated(dims, values, units="m/s", **attributes):
    return ("time", *dims), np.stack([values] * 2), {"units": units, **attributes}


def roms(land=ISLAND, on_land=0.34):
    rho, u, v = Points(), Points(dx=0.5, nx=NX - 1), Points(dy=0.5, ny=NY - 1)
    dims = {name: (f"eta_{name}", f"xi_{name}") for name in ("rho", "u", "v")}
    positions = {
        f"{axis}_{name}": (dims[name], getattr(points, axis))
        for name, points in {"rho": rho, "u": u, "v": v}.items()
        for axis in ("lon", "lat")
    }
    variables = {
        "u": dated(dims["u"], np.where(land[:, 1:] | land[:, :-1], on_land, u.u)),
        "v": dated(dims["v"], np.where(land[1:] | land[:-1], on_land, v.v)),
        "temp": dated(dims["rho"], np.where(land, on_land, warmth(rho.lon, rho.lat)), "Celsius"),
        "mask_rho": (dims["rho"], 1.0 - land, {"flag_values": [0.0, 1.0], "flag_meanings": "land water"}),
    }
    return xr.Dataset(variables, positions | {"time": DAYS})


def nemo(land=ISLAND):
    """A Dataset for each kind of point, all on (y, x), with 0 on land."""
    files = []
    for name, points, dry in (
        ("uo", Points(dx=0.5), land | np.roll(land, -1, 1)),
        ("vo", Points(dy=0.5), land | np.roll(land, -1, 0)),
        ("thetao", Points(), land),
    ):
        values = {"uo": points.u, "vo": points.v, "thetao": warmth(points.lon, points.lat)}[name]
        positions = {"nav_lon": (("y", "x"), points.lon), "nav_lat": (("y", "x"), points.lat), "time": DAYS}
        variable = dated(("y", "x"), np.where(dry, 0, values), "degC" if name == "thetao" else "m/s")
        files.append(xr.Dataset({name: variable}, positions))
    return files


def pop(land=ISLAND):
    """Both components lie at the corners of the cells, in cm/s. The centres come first, to tempt a reader."""
    corners, dims = Points(), ("nlat", "nlon")
    centres = Points(dx=-0.5, dy=-0.5)
    positions = {"TLONG": centres.lon % 360, "TLAT": centres.lat, "ULONG": corners.lon % 360, "ULAT": corners.lat}
    variables = {
        name: dated(dims, np.where(land, np.nan, 100 * values), "centimeter/s", long_name=f"Velocity in grid-{axis}")
        for name, values, axis in (("UVEL", corners.u, "x"), ("VVEL", corners.v, "y"))
    }
    return xr.Dataset(variables, {name: (dims, values) for name, values in positions.items()} | {"time": DAYS})


def mom6(land=ISLAND):
    """The data, on nominal axes with a face on both sides of each cell, and the static file."""
    cells, u, v = Points(), Points(dx=-0.5, nx=NX + 1), Points(dy=-0.5, ny=NY + 1)
    axes = {
        name: (name, start + STEP * np.arange(size), {"units": f"degrees_{way}", "long_name": f"nominal {word}"})
        for name, start, size, way, word in (
            ("xh", 0, NX, "east", "longitude"),
            ("xq", -STEP / 2, NX + 1, "east", "longitude"),
            ("yh", 62, NY, "north", "latitude"),
            ("yq", 62 - STEP / 2, NY + 1, "north", "latitude"),
        )
    }
    data = xr.Dataset({"uo": dated(("yh", "xq"), u.u), "vo": dated(("yq", "xh"), v.v)}, axes | {"time": DAYS})
    static = {
        f"geo{axis}{ending}": (dims, getattr(points, axis))
        for ending, dims, points in (("", ("yh", "xh"), cells), ("_u", ("yh", "xq"), u), ("_v", ("yq", "xh"), v))
        for axis in ("lon", "lat")
    }
    return data, xr.Dataset(static | {"wet": (("yh", "xh"), 1.0 - land)}, axes)
