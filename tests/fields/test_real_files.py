"""Files that other people wrote, read through the recipes where there is one."""

import shutil
import zipfile
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.interpolate import RegularGridInterpolator

from ibmtag import IbmtagWarning, InputError, open_fields, track
from ibmtag.common.dates import to_seconds
from ibmtag.fields import OceanSettings, build_fields
from tests.fields.maps import MONTHLY, accumulated, field, movement

RECIPES = Path(__file__).parents[2] / "fields"
COPERNICUS = "currents/cmems_global_2024-01_1deg_5day.nc"
COHORT_TIME = {"dimension": "mean_age", "start": "2008-01-15", "every": "1 month"}


@pytest.fixture
def recipe(reference_data, tmp_path):
    def open_beside(name, pattern):
        for file in reference_data.glob(pattern):
            (folder := tmp_path / "data" / file.parent.name).mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, folder / file.name)
        return open_fields(shutil.copy(RECIPES / name, tmp_path))

    return open_beside


def stored(path, name):
    with netCDF4.Dataset(path) as file:
        return file[name][:].astype(float).filled(np.nan)


def build(**tables):
    return build_fields(OceanSettings(**tables), Path("test.toml"))


def test_the_seapodym_cohort(recipe, reference_data):
    fields = recipe("seapodym-cohort.toml", "seapodym/skj_cohort_*")
    for name, file, variable, factor in [
        ("u", "advection_x", "zonal_velocity", 1852 / 2629800),
        ("v", "advection_y", "diffusion", -1852 / 2629800),
        ("diffusivity", "diffusion", "diffusion", 1852**2 / 2629800),
        ("density", "density", "density", 1e-6),
    ]:
        raw = stored(reference_data / f"seapodym/skj_cohort_{file}_20080115-20100715.nc", f"skj_cohort_{variable}")[0]
        np.testing.assert_allclose(fields[name], raw * factor, rtol=1e-6, atol=1e-37)
        assert fields[name].time[-1] == np.datetime64("2010-07-15")
    np.testing.assert_array_equal(fields.land, np.isnan(raw[0]))
    np.testing.assert_allclose(movement(fields)[0][~fields.land], fields.u[0].values[~fields.land])


def test_a_cohort_file_without_its_time_axis_gets_advice(reference_data):
    with pytest.raises(InputError, match='dimension = "mean_age"'):
        build(fields={"density": {"path": reference_data / "seapodym/skj_cohort_density_*.nc"}})


def test_diffusivity_from_habitat_is_the_envelope_of_seapodyms(reference_data):
    """SEAPODYM's own month has 30 days, as the units of the file's age axis say."""
    habitat = {"path": reference_data / "seapodym/skj_cohort_habitat_*.nc", "time": COHORT_TIME}
    fields = build(fields={"habitat": habitat}, species={"preset": "skipjack", "release_age_months": 5.5})
    theirs = stored(reference_data / "seapodym/skj_cohort_diffusion_20080115-20100715.nc", "skj_cohort_diffusion")[0]
    ratios = []
    for frame, date in enumerate(MONTHLY[:5]):
        time = to_seconds(date)
        ours = movement(fields, time, time - frame * 2629800)[2]  # SEAPODYM's fish age by whole months
        ratios.append((theirs[frame] * 1852**2 / (30 * 86400) / ours)[~fields.land])
    assert 0.995 <= np.max(ratios, axis=1).min() <= np.max(ratios) <= 1
    assert set(np.median(ratios, axis=1).round(2)) <= {0.91, 0.92, 0.93}


def test_a_dym_file_equals_its_netcdf_twin(reference_data):
    dym, netcdf = (
        build(fields={"density": {"path": reference_data / f"seapodym/skj_age5.{kind}"}}).density
        for kind in ("dym", "nc")
    )
    np.testing.assert_array_equal(dym, netcdf)
    np.testing.assert_array_equal(netcdf, stored(reference_data / "seapodym/skj_age5.nc", "skj_age5")[:, ::-1])
    np.testing.assert_array_equal([dym.lat[0], dym.lon[0]], [netcdf.lat[0], netcdf.lon[0]])
    np.testing.assert_array_equal(dym.time[:12], MONTHLY)


@pytest.mark.filterwarnings("ignore:.*reached the edge")
def test_a_habitat_from_dym_files(reference_data):
    files = {
        "u": ("U_L1", "m/s"),
        "v": ("V_L1", "m/s"),
        "temperature": ("T_L1", "degC"),
        "oxygen": ("O2_L1_CLM", "ml/l"),
    }
    folder = reference_data / "seapodym"
    tables = {name: {"path": folder / f"tpo_2x30d_{file}.dym", "units": units} for name, (file, units) in files.items()}
    tables["oxygen"]["climatology"], tables["forage"] = True, {"path": folder / "Fbiom_epi.dym"}
    fields = build(
        fields=tables, species={"preset": "skipjack", "habitat": {"optimum_celsius": 28, "width_celsius": 3}}
    )
    greatest = {"u": 0.90439, "v": 0.19471, "temperature": 30.05096, "oxygen": 5.58347, "forage": 5.97414}
    assert {name: fields[name].max().item() for name in greatest} == pytest.approx(greatest, abs=1e-5)
    assert fields.temperature.min() > 10  # the zeros on land are gone
    june = {name: fields[name][5] for name in ("temperature", "oxygen", "forage")}
    expected = np.exp(-((june["temperature"].values - 28) ** 2) / 18) / (1 + 1e-4 ** (june["oxygen"].values - 3.76))
    expected *= (june["forage"] / june["forage"].max()).values
    np.testing.assert_allclose(fields.habitat.sel(time="2000-06-15"), expected, rtol=1e-3, atol=1e-9)
    tracks = track(fields, np.full(50, 180.0), np.zeros(50), "2000-01-15", "6 months", every="6 months")
    assert tracks.lon[:, -1].std() > 1
    assert not fields.grid.sample(fields.land, tracks.lon, tracks.lat, True).any()


def test_copernicus_with_a_thermal_habitat(recipe, reference_data, tmp_path):
    """The sample has no temperature, so one is made up, warmest at the equator."""
    with xr.open_dataset(reference_data / COPERNICUS) as sample:
        axes = {"lon": sample.longitude.values, "lat": sample.latitude.values, "time": sample.time.values}
    (tmp_path / "data/currents").mkdir(parents=True)
    field(lambda x, y, t: 28 - abs(y) / 4, "degrees_C", **axes).rename("thetao").to_netcdf(
        tmp_path / "data/currents/cmems_t.nc"
    )
    fields = recipe("copernicus.toml", COPERNICUS)
    assert fields.grid.wraps
    np.testing.assert_array_equal(fields.u, stored(reference_data / COPERNICUS, "uo")[:, :-1])
    taxis = fields.snapshot("2024-01-10").taxis_v.sel(lon=-150, lat=[-12, 12], method="nearest")
    assert taxis[0] > 0.01 > -0.01 > taxis[1]


def test_wcpfc_effort_as_downloaded(recipe, reference_data):
    (whole,) = recipe("wcpfc.toml", "effort/*.zip").hazards
    effort = {"path": reference_data / "effort/purse_seine_2008-2010.csv", "column": "days"}
    (subset,) = build(fleets=[{"name": "subset", "effort": effort, "catchability": 0.003}]).hazards
    years = np.linspace(to_seconds("2008-01-01"), to_seconds("2011-01-01"), 50)
    expected, cells = accumulated(subset, years), subset.lattice
    assert expected.sum() == pytest.approx(0.003 * 118_873, rel=1e-5)
    np.testing.assert_allclose(
        whole.lattice.sample(accumulated(whole, years), cells.lon, cells.lat[:, None], 0),
        expected,
        rtol=1e-4,
        atol=1e-7,
    )


def test_globcurrent_and_the_black_sea_hold_their_files_values(reference_data):
    daily = sorted(reference_data.glob("currents/*GLOBCURRENT*.nc"))
    v = open_fields(reference_data / "currents/*GLOBCURRENT*.nc").v
    np.testing.assert_allclose(v, [stored(file, "northward_eulerian_current_velocity")[0] for file in daily], rtol=1e-6)
    assert v.time.dt.strftime("%F").values.tolist() == ["2002-01-01", "2002-01-02", "2002-01-03"]
    (packed,) = reference_data.glob("currents/dt_blacksea*.nc")
    np.testing.assert_allclose(open_fields(packed).u, stored(packed, "ugos"), rtol=1e-6)


def at_points(fields, name, lon, lat):
    return fields.grid.sample(fields[name].values[-1], lon, lat, np.nan)


@pytest.mark.filterwarnings("error::ibmtag.IbmtagWarning")
@pytest.mark.filterwarnings("ignore:.*(_FillValue|in cast)")
def test_roms_against_its_own_angle_and_mask(reference_data):
    path = reference_data / "currents/roms_Nordic_subset_day1.nc"
    fields = open_fields(path, fields={"grid": {"resolution": [0.01, 0.004]}})
    lon, lat, angle, sea = (stored(path, name)[1:-1, 1:-1] for name in ("lon_rho", "lat_rho", "angle", "mask_rho"))
    np.testing.assert_array_equal(fields.grid.sample(fields.land, lon, lat, True), sea < 0.5)
    u, v = (np.where(stored(path, f"mask_{name}") > 0.5, stored(path, name)[0, -1], np.nan) for name in "uv")
    expected = (u[1:-1, :-2] + u[1:-1, 1:-1] + 1j * (v[:-2, 1:-1] + v[1:-1, 1:-1])) / 2 * np.exp(1j * angle)
    error = np.abs(at_points(fields, "u", lon, lat) + 1j * at_points(fields, "v", lon, lat) - expected)
    assert np.isfinite(error).sum() > 300
    assert np.nanmax(error) < 0.02 < 0.4 < np.nanmax(np.abs(expected))


def test_the_mean_of_all_levels_is_the_models_own(recipe, reference_data):
    path = reference_data / "currents/roms_Nordic_subset_day1.nc"
    layer = recipe("roms.toml", "currents/roms_*.nc")
    whole = open_fields(path, fields={name: {"depth": [0, 1000]} for name in "uv"})
    theirs = open_fields(path, fields={name: {"variable": f"{name}bar"} for name in "uv"})
    assert abs(whole.u - theirs.u).max() < 0.003 < 0.03 < abs(layer.u - theirs.u).max()


def test_croco_has_africa_to_the_east(reference_data):
    dates = {name: {"time": {"origin": "2000-01-01"}} for name in "uv"}
    with pytest.warns(IbmtagWarning, match="lacks the levels near the surface"):
        fields = open_fields(reference_data / "currents/croco_his.nc", fields=dates)
    assert fields.grid.sample(fields.land, [20, 10], -30, False).tolist() == [True, False]


@pytest.mark.filterwarnings("error::ibmtag.IbmtagWarning")
def test_a_polar_grid_against_its_projection(reference_data):
    """The y axis points north along 58 E, so it turns with the longitude."""
    path = reference_data / "currents/Arctic20_1to5Feb_2016.nc"
    lon, lat = (stored(path, name)[1:-1, 1:-1] for name in ("longitude", "latitude"))
    expected = (stored(path, "u") + 1j * stored(path, "v"))[-1, 0, 1:-1, 1:-1] * np.exp(1j * np.radians(58 - lon))
    still = ((stored(path, "u") == 0) & (stored(path, "v") == 0)).all(axis=0)[0, 1:-1, 1:-1]  # land to the model
    fields = open_fields(path, fields={"grid": {"resolution": [0.08, 0.025]}})
    error = np.abs(at_points(fields, "u", lon, lat) + 1j * at_points(fields, "v", lon, lat) - expected)
    np.testing.assert_array_equal(np.isnan(error), np.isnan(expected) | still)
    assert np.nanmean(error) < 0.03 * np.nanmean(np.abs(expected))


@pytest.mark.filterwarnings("error::ibmtag.IbmtagWarning")
def test_nemo_has_its_coasts(reference_data):
    fields = open_fields(reference_data / "currents/ORCA025-N06_*.nc")
    places = {
        "England": (-1.5, 52.5),
        "Iceland": (-18, 65),
        "Norway": (9, 61),
        "North Sea": (3, 56),
        "Dover": (1.6, 51),
    }
    on_land = {name for name, place in places.items() if fields.grid.sample(fields.land, *place, False)}
    assert on_land == {"England", "Iceland", "Norway"}


def test_nemos_zonal_current_is_due_east(reference_data):
    units = {name: {"units": "m/s"} for name in "uv"}
    fields = open_fields(reference_data / "currents/*_purely_zonal-*.nc4", fields=units)
    error = np.hypot(fields.u - 1, fields.v).sel(lat=slice(None, 80))
    assert fields.grid.wraps
    assert (error < 0.01).mean() > 0.99


@pytest.mark.filterwarnings("ignore:.*negative value")
@pytest.mark.parametrize(
    ("name", "size"), [("S_PUBLIC_BY_YY_FLAG", 5), ("S_PUBLIC_BY_YY_MM", 5), ("P_PUBLIC_BY_YY_QTR_FLAG_1x1", 1)]
)
def test_the_wcpfcs_present_downloads_keep_their_totals(reference_data, name, size):
    path = reference_data / f"effort/wcpfc-2024/WCPFC_{name}.zip"
    with zipfile.ZipFile(path) as archive:
        days = pd.read_csv(archive.open(f"WCPFC_{name}.csv")).query("YY == 2008 and DAYS > 0").DAYS.sum()
    (fleet,) = build(fleets=[{"name": "a", "effort": {"path": path}, "catchability": 1}]).hazards
    assert (fleet.lattice.dlon, fleet.lattice.west % size, fleet.lattice.south % size) == (size, 0, 0)
    year = np.linspace(to_seconds("2008-01-01"), to_seconds("2009-01-01"), 13)
    assert accumulated(fleet, year).sum() == pytest.approx(days, rel=1e-5)


@pytest.mark.parametrize(
    ("source", "start", "lon", "lat"),
    [
        ("currents/*GLOBCURRENT*.nc", "2002-01-01", [28, 25, 31], [-34.5, -36, -33]),
        (COPERNICUS, "2024-01-07", [-179.9, 179.9, -140], [1, 6, 0]),
        ("currents/dt_blacksea*.nc", "2016-07-07", [31, 35, 38], [43, 43, 42.5]),
        ("dym", "2000-03-14", [179, -150, -120], [0, 5, -3]),
    ],
)
def test_particles_follow_real_currents(reference_data, source, start, lon, lat):
    """Against small Euler steps through SciPy's interpolation."""
    if source == "dym":
        files = {name: reference_data / f"seapodym/tpo_2x30d_{name.upper()}_L1.dym" for name in "uv"}
        fields = build(fields={name: {"path": path, "units": "m/s"} for name, path in files.items()})
    else:
        fields = open_fields(reference_data / source)
    tracks = track(fields, lon, lat, start, "2 days", step="3 hours", every="2 days")
    ocean = xr.Dataset({"u": fields.u, "v": fields.v}).load().fillna(0)
    if fields.grid.wraps:
        ocean = ocean.assign_coords(lon=ocean.lon % 360).sortby("lon")
    seconds = to_seconds(ocean.time.values) - to_seconds(start)
    if len(seconds) == 1:
        ocean, seconds = ocean.isel(time=[0, 0]), [0, 2 * 86400]
    current = RegularGridInterpolator(
        (seconds, ocean.lat, ocean.lon), np.stack([ocean.u, ocean.v], axis=-1).astype(float)
    )
    x, y = np.array(lon, float) % 360, np.array(lat, float)
    for time in np.arange(60, 2 * 86400, 120):
        u, v = current((time, y, x)).T * np.degrees(120 / 6_371_000)
        x, y = x + u / np.cos(np.radians(y)), y + v
    assert np.hypot(x - np.array(lon) % 360, y - lat).min() > 0.02
    np.testing.assert_allclose([tracks.lon[:, -1] % 360, tracks.lat[:, -1]], [x, y], atol=0.003)
