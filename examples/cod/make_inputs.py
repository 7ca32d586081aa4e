"""Write synthetic inputs for a study of North Sea cod: ocean.nc and effort.csv, beside this file.

The coast is real. The currents, the temperature and the fishing are invented, and say nothing about the real stock.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ibmtag.coast import land_on
from ibmtag.common.grid import RegularGrid

SEA = RegularGrid(west=-4, south=51, dlon=0.5, dlat=0.25, nx=26, ny=42)
RECTANGLES = RegularGrid(west=-4, south=51, dlon=1, dlat=0.5, nx=13, ny=21)
YEARS = range(2015, 2020)


def ocean() -> xr.Dataset:
    """Monthly means of a slow anticlockwise gyre, and of water that is warmer in the south and in late summer."""
    edges = pd.date_range(f"{YEARS[0]}-01-01", f"{YEARS[-1] + 1}-01-01", freq="MS")
    summer = np.cos(2 * np.pi * (edges.month.to_numpy()[:-1, None, None] - 8) / 12)
    x, y = np.meshgrid((SEA.lon - 3) / 5, (SEA.lat - 56.5) / 3)
    speed = 0.006 * (1 - 0.3 * summer) * np.exp(-(x**2 + y**2) / 2)
    maps = {
        "uo": (-speed * y, "m s-1"),
        "vo": (speed * x, "m s-1"),
        "thetao": (9 - y + (3 - y) * summer, "degrees_C"),
    }
    variables = {
        name: (("time", "lat", "lon"), np.where(land_on(SEA), np.nan, values).astype("f4"), {"units": units})
        for name, (values, units) in maps.items()
    }
    variables["time_bnds"] = ("time", "bounds"), np.c_[edges[:-1], edges[1:]]
    time = xr.Variable("time", edges[:-1], {"bounds": "time_bnds"}, {"units": "days since 2015-01-01"})
    return xr.Dataset(variables, {"time": time, "lat": SEA.lat, "lon": SEA.lon}, {"synthetic": 1})


def effort() -> pd.DataFrame:
    """Hours trawled by year and ICES rectangle: most in the north-west, and fewer each year."""
    rows, columns = np.nonzero(~land_on(RECTANGLES))
    lon, lat = RECTANGLES.lon[columns], RECTANGLES.lat[rows]
    codes = [f"{int(2 * (y - 35.5))}{'E' if x < 0 else 'F'}{int(x % 10)}" for x, y in zip(lon, lat, strict=True)]
    hours = 1500 + 7000 * np.exp(-(((lon - 0.5) / 3) ** 2) - ((lat - 59) / 2) ** 2)
    return pd.concat(
        pd.DataFrame({"year": year, "ices_rectangle": codes, "hours": np.round(hours * 0.92**k).astype(int)})
        for k, year in enumerate(YEARS)
    )


if __name__ == "__main__":
    ocean().to_netcdf(Path(__file__).with_name("ocean.nc"))
    effort().to_csv(Path(__file__).with_name("effort.csv"), index=False)
