import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

from ibmtag.common.dates import MONTH
from ibmtag.common.errors import InputError
from ibmtag.common.settings import parse_settings
from ibmtag.fields.synthetic.ocean import SyntheticSettings, synthetic_ocean

SITES = {"lon": xr.DataArray([150.5, 150.5, 155.5, 158.5]), "lat": xr.DataArray([-4.5, -6.5, -5.5, -8.5])}


@pytest.fixture(scope="module")
def ocean():
    return synthetic_ocean(SyntheticSettings(resolution=0.5))


@pytest.mark.parametrize("name", ["western pacific", "pacific"])
@pytest.mark.parametrize("resolution", [0.25, 0.5, 1, 2])
def test_the_sea_is_one_piece_and_holds_the_historical_sites(name, resolution):
    land = synthetic_ocean(SyntheticSettings(ocean=name, resolution=resolution)).land
    assert ndimage.label(~land.values)[1] == 1
    assert not land.sel(lon=SITES["lon"] + 1e-6, lat=SITES["lat"] + 1e-6, method="nearest").any()
    assert land.sel(lon=134, lat=-25, method="nearest")


@pytest.mark.parametrize("year", ["1900", "2008", "2199"])
def test_values_are_physical_in_any_year(ocean, year):
    fields = ocean.sel(time=year).load()
    assert fields.attrs["synthetic"] == 1
    assert fields.sizes["time"] == 12
    assert all(np.isfinite(field).all() and "units" in field.attrs for field in fields.values())
    assert 0 <= fields.habitat.min() < 0.7 < fields.habitat.max() <= 1
    assert fields.density.min() == fields.fishing_mortality.min() == 0
    assert 0.3 < np.hypot(fields.u, fields.v).max() < 1.5
    for name in ("u", "v", "density", "fishing_mortality"):
        assert not fields[name].where(fields.land, 0).any()


def test_water_is_conserved_beside_coasts_too(ocean):
    frame = ocean.sel(time="2008-07-15")
    along = np.diff(frame.u.values, axis=1)
    across = np.diff(frame.v.values * np.cos(np.radians(frame.lat.values))[:, None], axis=0)
    divergence = along[1:] + along[:-1] + across[:, 1:] + across[:, :-1]
    assert np.abs(divergence).max() < 1e-4 * np.abs(along).max()


def test_equatorial_currents_run_west_with_a_countercurrent_between(ocean):
    u = ocean.u.sel(time="2008", lon=slice(160, 180)).mean(["time", "lon"])
    south, counter, north = u.sel(lat=[-1, 6, 13], method="nearest").values
    np.testing.assert_allclose([south, counter, north], [-0.3, 0.3, -0.3], atol=0.15)


def test_fishing_is_heaviest_at_the_sites_and_the_busiest_changes_with_the_year(ocean):
    yearly = ocean.fishing_mortality.sel(time=slice("2005", "2012")).load().groupby("time.year").mean() * MONTH
    at_sites = yearly.sel(SITES, method="nearest")
    region = yearly.sel(lon=slice(140, 160), lat=slice(-20, 0)).where(~ocean.land).mean()
    assert 0.005 < region < 0.05
    assert (at_sites.mean("year") > 3 * region).all()
    assert len(set(at_sites.argmax("dim_0").values)) > 1


def test_any_selection_gives_the_same_values_as_whole_frames(ocean):
    whole = ocean.v.isel(time=slice(1300, 1304)).load()
    lazy = ocean.v.isel(time=slice(1300, 1304))
    for key in (
        {"time": [3, 0], "lat": 70, "lon": [90, 5, 6]},
        {"time": 2, "lat": [60, 61], "lon": slice(None, None, -3)},
        {"time": -1, "lat": 70, "lon": 90},
        {"time": slice(0, 0)},
    ):
        xr.testing.assert_identical(lazy.isel(key), whole.isel(key))


def test_a_small_pickle_gives_the_same_frames_on_any_thread(ocean):
    packed = pickle.dumps(ocean)
    assert len(packed) < 100_000
    with ThreadPoolExecutor(3) as pool:
        frames = list(pool.map(lambda month: pickle.loads(packed).isel(time=month).load(), range(1300, 1303)))
    xr.testing.assert_identical(xr.concat(frames, "time", data_vars="all").u, ocean.u.isel(time=slice(1300, 1303)))


@pytest.mark.parametrize(("key", "value"), [("ocean", "atlantic"), ("resolution", 0.001), ("resolution", 30)])
def test_bad_settings_name_the_key(key, value):
    with pytest.raises(InputError, match=f"study.toml: {key}"):
        parse_settings(SyntheticSettings, {key: value}, Path("study.toml"))
