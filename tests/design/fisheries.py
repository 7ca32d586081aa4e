"""Small studies whose fishing differs from year to year."""

import numpy as np
import pandas as pd

import ibmtag
from tests.studies import write_study


def write_effort(path, years=range(2005, 2012), size=1.0, seed=0):
    """Each year's fleet has its own centre, which drifts east through the year."""
    generator, rows = np.random.default_rng(seed), []
    lon, lat = (axis.ravel() for axis in np.meshgrid(np.arange(140, 166, size), np.arange(-16, 2, size)))
    for year in years:
        east, north = generator.uniform(146, 154), generator.uniform(-7, -3)
        for month in range(1, 8):
            days = (3 + 30 * np.exp(-((lon - east - month) ** 2 + (lat - north) ** 2) / 30)).round(1)
            rows.append(
                pd.DataFrame(
                    {"year": year, "month": month, "lon": lon + size / 2, "lat": lat + size / 2, "effort": days}
                )
            )
    pd.concat(rows).to_csv(path, index=False)


def fished_study(folder, **changes):
    """The ocean covers 2008 alone, and the effort 2005 to 2011."""
    folder.mkdir(parents=True, exist_ok=True)
    write_effort(folder / "effort.csv", size=2.0)
    tables = {
        "fields": {"fishing_mortality": None},
        "fleets": [{"name": "seine", "effort": {"path": "effort.csv"}, "catchability": 0.004}],
        "design": {"cell_size": 5, "particles_per_cell": 300},
    }
    return ibmtag.load_study(write_study(folder, **tables)).changed(**changes)
