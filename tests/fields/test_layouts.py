"""An ordinary file, however it is laid out, gives what a clean one gives."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr

from ibmtag import IbmtagWarning, InputError, open_fields
from ibmtag.common.dates import DAY, to_seconds
from ibmtag.common.grid import RegularGrid
from tests.fields.maps import LAT, LON, MONTHLY, START, currents, field, movement


def in_units(ocean, factor, units):
    return xr.Dataset({name: (values * factor).drop_attrs().assign_attrs(Unit=units) for name, values in ocean.items()})


def by_cf_attributes(ocean):
    ocean = ocean.rename(u="a", v="b", lon="i", lat="j", time="k")
    ocean.a.attrs["standard_name"], ocean.b.attrs["standard_name"] = (
        f"{way}ward_sea_water_velocity" for way in ("east", "north")
    )
    ocean.i.attrs["units"], ocean.j.attrs["standard_name"] = "degrees_E", "latitude"
    return ocean


def on_2d_coordinates(ocean):
    lon, lat = np.meshgrid(LON, LAT)
    ocean = ocean.drop_vars(["lon", "lat"]).rename(lon="x", lat="y")
    return ocean.assign_coords(nav_lon=(("y", "x"), lon), nav_lat=(("y", "x"), lat))


def in_calendar(calendar):
    dates = xr.date_range("2008-01-01", periods=12, freq="MS", calendar=calendar, use_cftime=True)
    return lambda ocean: ocean.assign_coords(time=[date.replace(day=15) for date in dates])


LAYOUTS = {
    "north first": lambda o: o.isel(lat=slice(None, None, -1)),
    "east first": lambda o: o.isel(lon=slice(None, None, -1)),
    "latest first": lambda o: o.isel(time=slice(None, None, -1)),
    "signed longitudes": lambda o: o.assign_coords(lon=(o.lon + 180) % 360 - 180),
    "cut by the seam": lambda o: o.assign_coords(lon=(o.lon + 180) % 360 - 180).sortby("lon"),
    "transposed": lambda o: o.transpose("lon", "time", "lat"),
    "Copernicus names": lambda o: o.rename(u="uo", v="vo", lon="longitude", lat="latitude"),
    "HYCOM names": lambda o: o.rename(u="water_u", v="water_v", lon="Longitude", lat="Latitude", time="MT"),
    "CF attributes": by_cf_attributes,
    "2-d coordinates": on_2d_coordinates,
    "cm/s": lambda o: in_units(o, 100, "cm s-1"),
    "knots": lambda o: in_units(o, 3600 / 1852, "knots"),
    "surface last": lambda o: xr.concat([o * 3, o], xr.DataArray([-50.0, -1], dims="depth"), combine_attrs="override"),
    "one member": lambda o: o.expand_dims("member"),
    "noleap": in_calendar("noleap"),
    "360 days": in_calendar("360_day"),
    "months since": lambda o: o.assign_coords(time=("time", np.arange(12), {"units": "months since 2008-01-15"})),
    "undeclared default fill": lambda o: o.fillna(9.96921e36),
}


def assert_clean(fields, tolerance=1e-6):
    clean = open_fields(currents())
    assert fields.grid == clean.grid == RegularGrid(170, -6, 1, 1, 20, 12)
    np.testing.assert_array_equal(fields.land, currents().u[0].isnull())
    np.testing.assert_allclose(fields.u, currents().u, atol=tolerance)
    np.testing.assert_allclose(movement(fields, START + 70 * DAY), movement(clean, START + 70 * DAY), atol=tolerance)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_in_memory_and_on_disk(layout, tmp_path):
    ocean = LAYOUTS[layout](currents())
    ocean.to_netcdf(tmp_path / "ocean.nc")
    assert_clean(open_fields(ocean))
    assert_clean(open_fields(tmp_path / "ocean.nc"))


def test_packed_integers(tmp_path):
    packing = {"dtype": "int16", "scale_factor": 1e-4, "add_offset": 0.1, "_FillValue": -32767}
    currents().to_netcdf(tmp_path / "a.nc", encoding={"u": packing, "v": packing}, format="NETCDF3_CLASSIC")
    assert_clean(open_fields(tmp_path / "a.nc"), 1e-4)
    with xr.open_dataset(tmp_path / "a.nc", decode_cf=False) as undecoded:
        assert_clean(open_fields(undecoded), 1e-4)


@pytest.mark.filterwarnings("ignore:Consolidated")
def test_zarr_and_dask(tmp_path):
    currents().to_zarr(tmp_path / "ocean.zarr")
    assert_clean(open_fields(tmp_path / "ocean.zarr"))
    assert_clean(open_fields(currents().chunk(time=1)))


def test_files_split_by_variable_and_date_that_overlap(tmp_path):
    (folder := tmp_path / "[2008] données").mkdir()
    for name in "uv":
        currents()[[name]].isel(time=slice(0, 7)).to_netcdf(folder / f"{name}_b.nc")
        currents()[[name]].isel(time=slice(6, 12)).to_netcdf(folder / f"{name}_a.nc")
    for source in folder / "*.nc", folder, list(folder.iterdir()):
        assert_clean(open_fields(source))


def test_one_file_a_date_with_no_time_dimension_and_one_missing(tmp_path):
    for month in 0, 1, 2, 4, 5:
        currents().isel(time=month).to_netcdf(tmp_path / f"{month}.nc")
    fields = open_fields(tmp_path / "*.nc")
    np.testing.assert_allclose(fields.u[3], currents().u[4], atol=1e-6)
    with pytest.warns(IbmtagWarning, match="no frames between 2008-03-15 and 2008-05-15"):
        fields.require_cover(START, START + 140 * DAY)


def test_a_domain_across_greenwich_and_a_globe_with_a_repeated_column():
    split = field(lambda x, y: np.sin(np.radians(x)), lon=np.r_[0.5:10, 350.5:360]).to_dataset(name="u")
    fields = open_fields(split)
    assert (fields.grid.west, fields.grid.east) == (-10, 10)
    np.testing.assert_allclose(fields.u[0], np.sin(np.radians(fields.grid.lon)), atol=1e-6)
    grid = open_fields(field(1, lon=np.arange(0.0, 361, 10), lat=np.arange(-90.0, 91, 10)).to_dataset(name="u")).grid
    assert grid.wraps
    assert grid.shape == (17, 36)


def test_uneven_axes_keep_a_linear_field():
    lon, lat = np.array([150, 151, 151.5, 152, 154, 157]), np.array([-5, -2, -1, 0, 0.7, 3])
    fields = open_fields(field(lambda x, y: 0.1 * (x - 150) + 0.05 * y, lon=lon, lat=lat).to_dataset(name="u"))
    grid = fields.grid
    assert (grid.dlon, grid.lon[0], grid.lat[-1]) == pytest.approx((0.5, 150, 3))
    np.testing.assert_allclose(fields.u, 0.1 * (grid.lon - 150) + 0.05 * grid.lat[:, None], atol=1e-6)


def test_a_level_and_a_layer_over_a_shallow_bank():
    u = field(lambda x, y, k: 1.0 + k, depth=[0.0, 10, 30, 100])
    u[2:, 0, 0] = np.nan

    def at(depth):
        return open_fields(u.to_dataset(name="u"), fields={"u": {"depth": depth}}).u.values[0, :2]

    np.testing.assert_allclose(at(12), [2, 2])
    np.testing.assert_allclose(at([0, 40]), [(5 + 15 * 2) / 20, (5 + 15 * 2 + 20 * 3) / 40], rtol=1e-6)


def test_a_climatology_repeats_over_new_year_and_shares_frames():
    by_month = currents().assign_coords(time=np.arange(1, 13)).rename(time="month")
    repeat = {"climatology": True}
    for fields in open_fields(by_month), open_fields(currents(), fields={"u": repeat, "v": repeat}):
        new_year = to_seconds("2030-12-30T12:00")
        expected = currents().u[[0, 11], 0, 0].mean().item()
        assert movement(fields, new_year)[0, 0, 0] == pytest.approx(expected, abs=1e-6)
        keys = fields.movement.blend(to_seconds(np.array(["2030-06-20", "2033-06-20"], "datetime64")), START).keys
        assert keys[0] == keys[1]


def test_fields_on_different_grids_and_time_axes(tmp_path):
    """A coarse global diffusivity, weekly and cut at the date line, under finer regional currents."""
    weeks = np.arange("2008-01-01", "2008-06-01", 7, dtype="datetime64[D]")
    coarse = field(
        lambda x, y, t: x % 360 + y + 7 * t + 100,
        "m2/s",
        np.arange(-177.5, 180, 5),
        np.arange(-20.0, 21, 4),
        time=weeks,
    )
    coarse.to_netcdf(tmp_path / "k.nc")
    fields = open_fields(currents(), fields={"diffusivity": {"path": tmp_path / "k.nc"}})
    u, _, across, along = movement(fields, START + 10 * DAY)
    np.testing.assert_allclose([across, along], [LON + LAT[:, None] + 124] * 2, rtol=1e-6)
    assert u[0, 0] == pytest.approx(currents().u[0, 0, 0].item() + 0.03 * 10 / 31, abs=1e-6)


def test_a_finer_globe_is_cut_to_a_region_across_its_seam(tmp_path):
    field(5, "m2/s", np.arange(171.0, 190, 2), np.arange(-5.0, 6, 2)).to_netcdf(tmp_path / "k.nc")
    globe = field(lambda x, y: x % 360 / 100, lon=np.arange(-179.5, 180), lat=np.arange(-19.5, 20))
    fields = open_fields(globe.to_dataset(name="u"), fields={"diffusivity": {"path": tmp_path / "k.nc"}})
    assert fields.grid == RegularGrid(170, -6, 1, 1, 20, 12)
    np.testing.assert_allclose(movement(fields)[0, 0], LON / 100, rtol=1e-6)


def test_ikamoana_names_without_units():
    values = {"U": 0.1, "V": 0.2, "Tx": 0.03, "Ty": -0.04, "Kx": 500, "Ky": 70, "H": 0.5, "F": 1e-8, "landmask": 0}
    ocean = xr.Dataset({name: field(value, None, time=MONTHLY) for name, value in values.items()})
    ocean.landmask[:, 0, :3] = [1, 2, 1]
    with pytest.warns(IbmtagWarning, match="as Ikamoana writes it"):
        fields = open_fields(ocean)
    np.testing.assert_allclose(movement(fields)[:, 5, 5], [0.13, 0.16, 500, 70], rtol=1e-6)
    assert np.argwhere(fields.land).tolist() == [[0, 0], [0, 2]]
    assert {"habitat", "fishing_mortality"} <= fields.keys()


@pytest.mark.parametrize("on_land", [np.nan, 0, 999])
def test_nothing_on_land_reaches_the_sea(on_land):
    land = currents().u[0].isnull().drop_vars("time").drop_attrs(deep=False)
    fields = open_fields(xr.Dataset({"u": field(0.25).where(~land, on_land), "land": land}))
    np.testing.assert_array_equal(fields.land, land)
    np.testing.assert_allclose(movement(fields)[0], 0.25, rtol=1e-6)


def test_a_passing_gap_is_not_land():
    u = field(0.5, time=MONTHLY)
    u[0, 2, 2] = np.nan
    fields = open_fields(u.to_dataset(name="u"))
    assert not fields.land.any()
    np.testing.assert_allclose(movement(fields)[0], 0.5)


def test_fields_from_files_pickle_small_stay_within_budget_and_serve_threads(tmp_path, monkeypatch):
    monkeypatch.setattr("ibmtag.fields.gridding.layers.CACHE_BYTES", 100_000)
    days = np.arange("2008-01-15", "2008-03-15", dtype="datetime64[D]")
    field(lambda x, y, t: t / 100, lon=np.arange(100.0), lat=np.arange(50.0), time=days).rename("u").to_netcdf(
        tmp_path / "u.nc"
    )
    fields = open_fields(tmp_path / "u.nc")
    fields.scan(START, START + 59 * DAY)
    assert fields._parts.layers.cache.bytes <= 100_000
    pickled = pickle.dumps(fields)
    assert len(pickled) < 0.02 * (tmp_path / "u.nc").stat().st_size
    copy = pickle.loads(pickled)
    with ThreadPoolExecutor(4) as pool:
        speeds = list(pool.map(lambda day: movement(copy, START + day * DAY)[0].mean(), range(60)))
    np.testing.assert_allclose(speeds, np.arange(60) / 100, atol=1e-6)


@pytest.mark.parametrize("packing", [{}, {"dtype": "int16", "scale_factor": 1e-3, "_FillValue": -32767}])
def test_a_value_outside_the_valid_range_is_missing(packing, tmp_path):
    u = currents().u.fillna(-9.0).assign_attrs(valid_range=np.int16([-5000, 5000]) if packing else [-5.0, 5.0])
    u.to_netcdf(tmp_path / "u.nc", encoding={"u": packing})
    np.testing.assert_array_equal(open_fields(tmp_path / "u.nc").land, currents().u[0].isnull())


def test_data_that_outgrew_their_valid_range_are_kept():
    u = currents().u.assign_attrs(valid_min=-0.01, valid_max=0.01)
    np.testing.assert_allclose(open_fields(u)["u"], u, atol=1e-7)


def test_m_and_a_cf_sea_mask_are_found():
    sea = field(lambda x, y: x > 172, None).assign_attrs(standard_name="sea_binary_mask")
    fields = open_fields(xr.Dataset({"u": field(0.1), "M": field(1, "1/year"), "mask": sea}))
    assert [hazard.kind for hazard in fields.hazards] == ["natural"]
    np.testing.assert_array_equal(fields.land, sea == 0)


def test_a_steady_field_may_be_repeated_in_every_file_of_a_series(tmp_path):
    ocean = currents().assign(land=currents().u[0].isnull().drop_vars("time").drop_attrs(), K=field(500, "m2/s"))
    ocean.isel(time=slice(6)).to_netcdf(tmp_path / "early.nc")
    ocean.isel(time=slice(6, None)).to_netcdf(tmp_path / "late.NC4", engine="netcdf4")
    later = START + 200 * DAY
    np.testing.assert_array_equal(movement(open_fields(tmp_path), later), movement(open_fields(ocean), later))

    ocean.isel(time=slice(6)).assign(K=field(900, "m2/s")).to_netcdf(tmp_path / "early.nc")
    with pytest.raises(InputError, match="diffusivity"):
        open_fields(tmp_path)


def test_the_description_gives_rates_per_month_and_owns_to_a_lone_current():
    text = str(open_fields(xr.Dataset({"u": field(0.1), "F": field(2.4, "1/year")})))
    assert "0.2 to 0.2 per month" in text
    assert "v: none, so zero" in text
