"""Memory and time of `ibmtag run` on a large real programme: the skipjack tagged in the Indian Ocean since 2005.

The releases, with their dates and lengths, are real. The ocean and its fishing are made up, inside real coasts.
The table has a row for each tag, with the columns rel_species, rel_date, rel_lon, rel_lat and rel_length_fl.
"""

import argparse
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import ibmtag
from ibmtag.coast import land_on
from ibmtag.common.grid import RegularGrid

GRID = RegularGrid(30.0, -30.0, 0.5, 0.5, 150, 110)


def made_up_ocean() -> xr.Dataset:
    dates = pd.date_range("2004-12-01", "2010-03-01", freq="MS")
    month, lat, lon = np.meshgrid(dates.month, GRID.lat, GRID.lon, indexing="ij")
    season = np.cos(2 * np.pi * month / 12)
    fields = {
        "u": (0.2 * season * np.cos(lat / 5), "m/s"),
        "v": (0.05 * np.sin(lon / 6), "m/s"),
        "habitat": (np.exp(-(((lat + 3 * season) / 15) ** 2)), "1"),
        "fishing_mortality": (0.08 * np.exp(-((lon - 55) ** 2 / 200 + (lat + 5 * season) ** 2 / 60)), "1/month"),
    }
    variables = {
        name: (("time", "lat", "lon"), np.where(land_on(GRID), np.nan, values), {"units": units})
        for name, (values, units) in fields.items()
    }
    return xr.Dataset(variables, {"time": dates, "lat": GRID.lat, "lon": GRID.lon})


def make_study(tags: Path, folder: Path, step: str) -> ibmtag.Study:
    made_up_ocean().to_netcdf(folder / "ocean.nc")
    return ibmtag.load_study(
        {
            "name": "Real releases on a synthetic Indian Ocean",
            "time": {"start": "2005-01-01", "periods": 60, "step": step},
            "region": {"box": [40, 80, -15, 10]},
            "species": "skipjack",
            "fields": {"path": str(folder / "ocean.nc")},
            "programme": {"releases": {"path": str(tags.absolute()), "where": {"rel_species": "SKJ"}}},
        }
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tags", type=Path, help="the table of tags")
    parser.add_argument("--step", default="1 day", help="of the simulation; memory does not depend on it")
    parser.add_argument("--threads", type=int)
    parser.add_argument("--out", type=Path, help="a folder in which to keep the results")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        study = make_study(arguments.tags, Path(folder), arguments.step)
        results = ibmtag.run(study, arguments.out or Path(folder) / "out", threads=arguments.threads)
    mixing = results.tables["mixing_by_release"].drop_duplicates("release")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"{len(mixing):,} releases of {mixing.tags.sum():,.0f} tags")
    print(f"{time.process_time():.0f} s of processor time, and {peak / 1e9:.2f} GB of memory at the peak")


if __name__ == "__main__":
    main()
