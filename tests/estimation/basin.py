"""Synthetic tags from single fish that swim and die in plain NumPy, with none of the package's code."""

import numpy as np
import pandas as pd
import tomli_w
import xarray as xr

from ibmtag.study.changes import overlay

TRUTH = {"catchability[seine]": 0.004, "catchability[line]": 0.002, "natural_mortality": 0.2, "diffusivity": 9000}
MONTHS = pd.date_range("2010-01-01", periods=7, freq="MS")
LON, LAT = np.arange(140.5, 164), np.arange(-9.5, 10)
SITES = [(149.5, 0.5), (154.5, -1.5)]
METRES = 111_195  # in a degree
STUDY = {
    "time": {"start": "2010-01-01", "periods": 6, "step": "4 days"},
    "region": {"box": [144, 160, -6, 6]},
    "programme": {"releases": "releases.csv", "recaptures": "recaptures.csv"},
    "fields": {
        "land": {"path": "land.nc"},
        "diffusivity": {"value": 4000, "units": "m^2/s"},
        "natural_mortality": {"value": 0.1, "units": "1/month"},
    },
    "fleets": [
        {
            "name": name,
            "effort": {"path": "effort.csv", "where": {"gear": name}, "position": "centre"},
            "catchability": 0.003,
        }
        for name in ("seine", "line")
    ],
    "estimate": {"zone_size": 2, "particles": 16_000, "unmarked": 6000},
}


def effort(month, lon, lat):
    """The seiners follow a moving patch. The liners fish evenly, but only north of 4S."""
    seine = 60 * np.exp(-((lon - 148 - month) ** 2 + lat**2) / 20)
    return np.array([seine.round(3), np.where(lat > -4, 15.0, 0.0) + 0 * lon])


def swim(seed, tags=3000, drift=0.0, by_month=(1,) * 6):
    """Tables of releases and recaptures, with a release at each site on the 11th of the first three months."""
    rng = np.random.default_rng(seed)
    rows = [(date + pd.Timedelta(days=10), *site, tags) for date in MONTHS[:3] for site in SITES]
    releases = pd.DataFrame(rows, columns=["date", "lon", "lat", "released"]).rename_axis("release").reset_index()
    fish = releases.loc[releases.index.repeat(tags)]
    lon, lat, alive, found = fish.lon.to_numpy().copy(), fish.lat.to_numpy().copy(), np.ones(len(fish), bool), []
    catchability = np.array([[TRUTH["catchability[seine]"]], [TRUTH["catchability[line]"]]])
    for day in pd.date_range(MONTHS[0], MONTHS[-1], inclusive="left"):
        (out,) = np.nonzero(alive & (fish.date <= day).to_numpy())
        fishing = catchability * effort(day.month - 1, np.floor(lon[out]) + 0.5, np.floor(lat[out]) + 0.5)
        fishing *= by_month[day.month - 1] / day.days_in_month
        total = fishing.sum(axis=0) + TRUTH["natural_mortality"] / 30.4375
        dies, cause = rng.random(out.size) < -np.expm1(-total), rng.random(out.size) * total
        for n in np.flatnonzero(dies & (cause < fishing.sum(axis=0))):
            fleet = "seine" if cause[n] < fishing[0, n] else "line"
            found.append((fish.release.iloc[out[n]], day, lon[out[n]].round(3), lat[out[n]].round(3), fleet))
        alive[out[dies]] = False
        east, north = rng.normal(0, np.sqrt(2 * TRUTH["diffusivity"] * 86400), (2, out.size)) / METRES
        lon[out] = reflect(lon[out] + (east + drift * 86400 / METRES) / np.cos(np.radians(lat[out])), 140, 164)
        lat[out] = reflect(lat[out] + north, -10, 10)
    return releases, pd.DataFrame(found, columns=["release", "date", "lon", "lat", "fleet"])


def reflect(x, low, high):
    return np.where(x < low, 2 * low - x, np.where(x > high, 2 * high - x, x))


def write_basin(folder, releases, recaptures, **changes):
    folder.mkdir(parents=True, exist_ok=True)
    land = np.zeros((LAT.size, LON.size), np.int8)
    land[0, 0] = 1
    xr.Dataset({"land": (("lat", "lon"), land)}, {"lat": LAT, "lon": LON}).to_netcdf(folder / "land.nc")
    month, lon, lat = (axis.ravel() for axis in np.meshgrid(np.arange(6), LON, LAT))
    cells = pd.DataFrame({"year": 2010, "month": month + 1, "lon": lon, "lat": lat})
    gears = zip(("seine", "line"), effort(month, lon, lat), strict=True)
    pd.concat(cells.assign(gear=gear, effort=days) for gear, days in gears).to_csv(folder / "effort.csv", index=False)
    releases.to_csv(folder / "releases.csv", index=False)
    recaptures.to_csv(folder / "recaptures.csv", index=False)
    (folder / "study.toml").write_text(tomli_w.dumps(overlay(STUDY, changes)), "utf-8")
    return folder / "study.toml"
