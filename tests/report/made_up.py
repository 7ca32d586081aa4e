"""Results of the toy ocean across the date line, with made-up fields and tracks: no simulation is needed."""

import warnings

import numpy as np
import xarray as xr

from ibmtag.analysis.analyse import analyse
from ibmtag.analysis.results import Results
from tests.analysis.toy import CELLS, GRID, patchy, toy_study, toy_world

HOSTILE = (
    "<img src=x onerror=alert(1)></script>",
    r"$\frac{1$ =SUM(A1) ../a/b",
    "_{{ 7*7 }} \"Île\" & 'co'",
    "A site with a name that is much longer than any label has room for, and goes on " * 2 + "END",
)


def made_up_results(names=("A", "B"), periods=6, fishing=1.0, synthetic=True, detail=True, title="Toy", **analysis):
    rng = np.random.default_rng(1)
    lon, lat = rng.uniform(177, 183, len(names)), rng.uniform(-2, 2, len(names))
    sites = [{"name": name, "lon": (x + 180) % 360 - 180, "lat": y} for name, x, y in zip(names, lon, lat, strict=True)]
    study = toy_study(sites, {"periods": periods}, name=title, analysis={"draws": 20, **analysis})
    rates = fishing * patchy(periods)
    homes = [np.arange(7 * k, 7 * k + 9) % CELLS for k in range(len(names))]
    tallies = toy_world(study, rates, homes, per_site=64, unmarked=960, detail=detail).tallies
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        findings = analyse(study, tallies)
    maps = xr.merge([findings.maps, _backdrop(study, rates)], compat="identical")
    return Results(study, tallies, findings.tables, maps, tuple(str(one.message) for one in caught), synthetic)


def _backdrop(study, rates):
    land, ones = np.zeros(GRID.shape, np.int8), np.ones(GRID.shape)
    land[-1, -2:] = 1
    fields = {"land": land, "fishing": rates.mean(axis=1).reshape(GRID.shape), "natural": 0.15 * ones}
    fields |= {"u": 0.1 * ones, "v": 0 * ones, "diffusivity": 5000 * ones, "density": ones}
    obs = np.arange(5)
    tracks = {"lon": 177 + 1.5 * obs, "lat": 0.3 * obs, "survival": 0.8**obs, "recapture": 0.1 * (1 - 0.8**obs)}
    return xr.Dataset(
        {
            **{f"field_{name}": (("map_lat", "map_lon"), values) for name, values in fields.items()},
            **{f"track_{name}": (("trajectory", "obs"), [values, values]) for name, values in tracks.items()},
            "track_time": ("obs", np.datetime64("2008-01-15", "ns") + obs * np.timedelta64(30, "D")),
            "outline_wkt": ("outline", [study.region.geometry.wkt]),
        },
        {"map_lon": GRID.lon, "map_lat": GRID.lat},
    )
