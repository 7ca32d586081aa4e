"""Small studies for the tests."""

from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w
import xarray as xr

from ibmtag.simulation.simulate import Simulation
from ibmtag.study.changes import overlay

SYNTHETIC = {
    "name": "Small synthetic study",
    "time": {"start": "2008-01-15", "periods": 4, "releases": 3, "step": "2 days"},
    "synthetic": {"resolution": 1.0},
    "region": {"box": [140, 165, -15, 0]},
    "sites": [{"name": "West", "lon": 148.5, "lat": -3.5}, {"name": "East", "lon": 156.5, "lat": -4.5}],
    "particles": {"per_site": 400, "unmarked": 4000},
    "analysis": {"recapture_areas": {"percent": [50], "months": [3]}, "draws": 20},
}

ON_FILE = overlay(
    SYNTHETIC,
    {
        "name": "Small study on a file",
        "synthetic": None,
        "fields": {
            name: {"path": "ocean.nc", "variable": name}
            for name in ("u", "v", "diffusivity", "density", "fishing_mortality", "natural_mortality")
        },
    },
)


def write_ocean(path: Path, **constants) -> None:
    """A basin of 1-degree cells, 130-180E by 20S-10N, with an island; `constants` replace whole fields."""
    lon, lat = np.arange(130.5, 180), np.arange(-19.5, 10)
    time = pd.date_range("2008-01-01", periods=8, freq="MS")
    t, y, x = np.meshgrid(np.arange(time.size), lat, lon, indexing="ij")
    fields = {
        "u": (0.1 * np.sin(y / 4 + t), "m/s"),
        "v": (0.1 * np.cos(x / 5), "m/s"),
        "diffusivity": (5000 + 3000 * np.sin(x / 7), "m^2/s"),
        "density": (1 + (x > 160), "1/km^2"),
        "fishing_mortality": (0.01 + 0.1 * np.exp(-((x - 150) ** 2 + (y + 4) ** 2) / 30), "1/month"),
        "natural_mortality": (0.15 + 0 * x, "1/month"),
    }
    island = (abs(x - 152) < 2) & (abs(y + 10) < 2)
    variables = {
        name: (("time", "lat", "lon"), np.where(island, np.nan, constants.get(name, values)), {"units": units})
        for name, (values, units) in fields.items()
    }
    xr.Dataset(variables, {"time": time, "lat": lat, "lon": lon}).to_netcdf(path)


def write_study(folder: Path, base=ON_FILE, **changes) -> Path:
    """Write study.toml, and the ocean that it needs unless one is there."""
    folder.mkdir(parents=True, exist_ok=True)
    if "synthetic" not in base and not (folder / "ocean.nc").exists():
        write_ocean(folder / "ocean.nc")
    (folder / "study.toml").write_text(tomli_w.dumps(overlay(base, changes)), "utf-8")
    return folder / "study.toml"


def write_programme(folder: Path, releases, base=ON_FILE, programme=(), **changes) -> Path:
    """A study whose releases are these rows, named R1, R2, ..., in place of its sites."""
    folder.mkdir(parents=True, exist_ok=True)
    table = pd.DataFrame(releases)
    table.insert(0, "release", [f"R{n}" for n in table.index + 1])
    table.to_csv(folder / "releases.csv", index=False)
    changes = {"sites": None, "programme": {"releases": "releases.csv", **dict(programme)}, **changes}
    return write_study(folder, base, **changes)


def simulate(study, fields=None, detail=True):
    return Simulation(study, fields, detail=detail).run()
