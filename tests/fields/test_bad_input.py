import netCDF4
import numpy as np
import pytest
import xarray as xr

from ibmtag import IbmtagWarning, InputError, Study, open_fields
from ibmtag.common.dates import DAY
from ibmtag.fields import OceanSettings
from ibmtag.fields.opening import STUDY_KEYS
from tests.fields.maps import MONTHLY, START, currents, field

U = '[fields.u]\npath = "ocean.nc"\n'
FLEET = '[[fleets]]\nname = "a"\ncatchability = 1\neffort = { path = "e.csv" }\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[fields.u]\npath = "nowhere*.nc"', r"fields.u.path: .*nowhere\*.nc: no such file"),
        ('[fields.u]\npath = "recipe.toml"', "cannot be read as NetCDF"),
        (U + 'variable = "uu"', "no variable 'uu'. Did you mean 'u'"),
        (U + 'units = "kg"', "fields.u .*'kg' cannot be converted to m/s"),
        (U + 'unit = "m/s"', "unknown key 'unit'. Did you mean 'units'"),
        (U + "depth = 50", "no depths to choose from"),
        (U + "depth = [50, 10]", "depth is not usable"),
        (U + "value = 1", "path does not go with value"),
        (U + 'time = { dimension = "tim" }', "no dimension 'tim'"),
        (U + "time = { start = 2008-01-01 }", "start and every go together"),
        (U + "scale = 1000", "outside -30 to 30 m/s"),
        ('[feilds.u]\npath = "ocean.nc"', "Did you mean 'fields'"),
        ('[fields.habitat]\npath = "ocean.nc"', "cannot tell which variable is habitat.* u, v"),
        ('[fields.diffusivity]\nvalue = -5\nunits = "m2/s"', "fields.diffusivity is -5 .*negative"),
        ("[fields.natural_mortality]\nvalue = 0.2", 'has no units. Add units = "1/month"'),
        ('[fields.natural_mortality]\nvalue = 0.2\nunits = "1/s"', "cannot be right"),
        ("[fields]\nnatural_mortality = 0.2", 'has no units. Add units = "1/month"'),
        ('[fields]\nu = "2008.nc"', "a file is not a constant"),
        ("[fields.habitat]\nvalue = 40", "outside 0 to 1"),
        ('[fields.diffusivity_x]\nvalue = 5\nunits = "m2/s"', "go together"),
        ('[fields.diffusivity]\nunits = "m2/s"', "has nothing to read"),
        (U + "[fields.diffusivity]\nscale = 2", "no such field to scale"),
        ('[fields.temperature]\nvalue = 25\nunits = "degC"', "needs optimum_celsius and width_celsius"),
        (U + '[species]\npreset = "skipjack"', "species.diffusion: needs a habitat"),
        ('[species]\npreset = "skipjack"\nrelease_length_cm = 100', "no fish is 100 cm long"),
        ("[species.growth]\nlinf_cm = 90\nk_per_month = 0.1", "age at release is missing"),
        (FLEET + 'selectivity = { shape = "sigmoid", l50_cm = 40, k_per_cm = 1 }', "needs lengths"),
        (FLEET + "selectivity = { l50_cm = 40, k_per_cm = 1 }", "shape is missing"),
        (FLEET + FLEET, "two are named 'a'"),
        (FLEET, r"fleets\[1\].effort: .*e.csv"),
    ],
)
def test_bad_recipes_name_the_file_and_the_cause(text, message, tmp_path):
    currents().to_netcdf(tmp_path / "ocean.nc")
    (tmp_path / "recipe.toml").write_text(text)
    with pytest.raises(InputError, match=f"recipe.toml: .*{message}"):
        open_fields(tmp_path / "recipe.toml")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda o: o.drop_attrs(), "has no units"),
        (lambda o: o.rename(u="a", v="b"), "no variable has the name of a field.* a, b"),
        (lambda o: o.rename(u="uo").assign(utotal=o.u), "uo and utotal could each be u"),
        (lambda o: o.expand_dims(member=3), "3 values along 'member'"),
        (lambda o: o.rename(lon="x", lat="y"), "has no longitude"),
        (lambda o: o.assign_coords(lat=o.lat * 1e5), "Give them in degrees"),
        (lambda o: o.assign_coords(time=np.arange(12)), "cannot be read as dates"),
        (lambda o: o.assign_coords(time=MONTHLY[[0, *range(11)]]), "two different frames for 2008-01-15"),
        (lambda o: o.isel(time=slice(0, 0)), "is empty"),
        (lambda o: o.isel(lat=[0]), "two or more latitudes"),
        (lambda o: o.expand_dims(age=[1, 2]), "units of 'age'"),
        (lambda o: o.where(o.lat > 99), "every cell is land"),
        (lambda o: o.assign(land=field(-4000, None)), "not a mask"),
    ],
)
def test_bad_data_is_refused(spoil, message):
    with pytest.raises(InputError, match=message):
        open_fields(spoil(currents()))


@pytest.mark.parametrize("value", [999, -np.inf])
def test_an_impossible_current_late_in_the_window_is_found(value):
    ocean = currents()
    ocean.v[3, 1, 2] = value
    fields = open_fields(ocean)
    fields.scan(START, START + 50 * DAY)
    with pytest.raises(InputError, match=r"fields.v .* at 172.5 E, -4.5 N on 2008-04-15.*`missing`"):
        fields.scan(START, START + 200 * DAY)


def test_a_declared_stand_in_for_no_data_is_land():
    fields = open_fields(currents().fillna(-999.9), fields={name: {"missing": -999.9} for name in "uv"})
    np.testing.assert_array_equal(fields.land, currents().u[0].isnull())


@pytest.mark.parametrize(("first", "last"), [(-1, 10), (0, 336)])
def test_dates_must_be_covered(first, last):
    with pytest.raises(InputError, match=r"fields.u .* covers 2008-01-15 to 2008-12-15, but is needed for"):
        open_fields(currents()).require_cover(START + first * DAY, START + last * DAY)


def test_density_is_needed_only_at_releases():
    fields = open_fields(field(1, None, time=MONTHLY[:2]).to_dataset(name="density"))
    fields.require_cover(START, START + 99 * DAY, [START, START + 31 * DAY])
    with pytest.raises(InputError, match=r"fields\.density"):
        fields.require_cover(START, START + 99 * DAY, [START, START + 60 * DAY])


def test_files_of_different_grids_or_waters_are_refused(tmp_path):
    currents().to_netcdf(tmp_path / "a.nc")
    currents().assign_coords(lon=currents().lon - 90).to_netcdf(tmp_path / "b.nc")
    with pytest.raises(InputError, match=r"b\.nc is not on the grid of"):
        open_fields(tmp_path / "*.nc")
    with pytest.raises(InputError, match="does not overlap"):
        open_fields(tmp_path / "a.nc", fields={"v": {"path": tmp_path / "b.nc"}})


def test_two_years_are_no_climatology():
    u = field(1, time=np.arange("2008-01", "2010-01", dtype="datetime64[M]").astype("datetime64[s]"))
    with pytest.raises(InputError, match="Average the years"):
        open_fields(xr.Dataset({"u": u}), fields={"u": {"climatology": True}})


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_half_a_download_is_refused(form, tmp_path):
    currents().to_netcdf(path := tmp_path / "a.nc", format=form)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    with pytest.raises(InputError, match=r"a\.nc"):
        open_fields(path)


@pytest.mark.parametrize("side", [100_000, 4_000_000_000])
def test_a_small_file_that_announces_a_vast_grid_is_refused(side, tmp_path):
    with netCDF4.Dataset(tmp_path / "vast.nc", "w") as file:
        for name in "lat", "lon":
            file.createDimension(name, side)
            file.createVariable(name, "f4", (name,), chunksizes=[100])
        file.createVariable("u", "f4", ("lat", "lon"), chunksizes=[10, 10]).units = "m/s"
    with pytest.raises(InputError, match="over the limit"):
        open_fields(tmp_path / "vast.nc")


def test_recipes_skip_exactly_the_other_keys_of_a_study():
    assert set(STUDY_KEYS) == Study.model_fields.keys() - OceanSettings.model_fields.keys()


@pytest.mark.parametrize("fill", [999, -999.9])
def test_an_undeclared_fill_value_is_caught_in_centimetres_too(fill):
    u = field(lambda x, y: np.where(x < 172, fill, 20), "cm/s").rename("u")
    with pytest.raises(InputError, match=r"like a fill value.*`missing`"):
        open_fields(u)
    assert open_fields(u, fields={"u": {"missing": fill}}).land[:, :2].all()


def test_longitudes_that_count_westward_are_not_mirrored():
    ocean = currents()
    ocean.lon.attrs["units"] = "degrees"
    assert open_fields(ocean).grid.west == 170
    ocean.lon.attrs["units"] = "degrees_west"
    with pytest.raises(InputError, match="degrees_west"):
        open_fields(ocean)


@pytest.mark.parametrize(
    ("name", "units", "meant"), [("natural_mortalty", "1/year", "natural_mortality"), ("D", "m2/s", "diffusivity")]
)
def test_a_process_under_an_unknown_name_is_not_dropped_unseen(name, units, meant):
    ocean = currents().assign({name: field(1, units), "w": field(0, "m/s")})
    with pytest.warns(IbmtagWarning, match=rf"not used.*{meant} \({name}\)") as caught:
        open_fields(ocean)
    assert len(caught) == 1


@pytest.mark.filterwarnings("error::ibmtag.IbmtagWarning")
def test_a_mask_of_unknown_sense_is_pointed_out_when_nothing_else_shows_the_land():
    ocean = currents()
    ocean["mask"] = ocean["u"].isel(time=0, drop=True).notnull().astype(int).drop_attrs(deep=False)
    island = open_fields(ocean).land
    assert island.sum() == 12
    with pytest.warns(IbmtagWarning, match="there is no land.*'mask'.*land_value"):
        assert not open_fields(ocean.fillna(0.1)).land.any()
    told = open_fields(ocean.fillna(0.1), fields={"land": {"variable": "mask", "land_value": 0}})
    np.testing.assert_array_equal(told.land, island)


def test_a_leftover_synthetic_ocean_is_named():
    north_sea = field(0.1, lon=np.arange(0.5, 8), lat=np.arange(52.5, 60))
    with pytest.raises(InputError, match=r"does not overlap the built-in ocean.*Remove \[synthetic\]"):
        open_fields(xr.Dataset({"u": north_sea, "v": north_sea}, attrs={"synthetic": 1}), synthetic={"resolution": 2})


@pytest.mark.parametrize("name", ["sst", "temperature"])
def test_a_temperature_alone_asks_for_a_preference(name):
    with pytest.raises(InputError, match=f"holds only {name}.*optimum_celsius"):
        open_fields(field(28, "degC").to_dataset(name=name))


def test_keywords_may_give_every_field_its_file(tmp_path):
    field(10, None).to_netcdf(path := tmp_path / "nameless.nc")
    for source in tmp_path, path, xr.Dataset():
        assert open_fields(source, fields={"u": {"path": path, "units": "cm/s"}}).u.mean() == pytest.approx(0.1)


@pytest.mark.parametrize("given", ["2 km^2/s", {"value": "2 km^2/s"}, {"value": "2 km^2/s", "units": "m^2/s"}])
def test_a_constant_may_carry_its_units(given):
    assert open_fields(currents(), fields={"diffusivity": given}).diffusivity == pytest.approx(2e6)
