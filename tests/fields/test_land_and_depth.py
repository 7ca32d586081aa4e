"""Masks are checked against the currents, zeros on land are found, and only depths are read as metres."""

import numpy as np
import pytest
import xarray as xr

from ibmtag import IbmtagWarning, InputError, open_fields
from tests.fields import models
from tests.fields.maps import currents, field, movement

pytestmark = pytest.mark.filterwarnings("error::ibmtag.IbmtagWarning")

ISLAND = currents().u[0].isnull().values


def with_mask(name, values, on_land=0, **attributes):
    return currents().fillna(on_land).assign({name: (("lat", "lon"), values.astype(float), attributes)})


@pytest.mark.parametrize(
    ("name", "attributes"),
    [
        ("mask", {"option_0": "land", "option_1": "water", "standard_name": "land_binary_mask"}),
        ("mask", {"flag_values": np.array([1, 0], "i1"), "flag_meanings": "sea land"}),
        ("mask_rho", {}),
        ("tmask", {}),
    ],
)
def test_a_mask_that_says_which_value_is_land(name, attributes):
    np.testing.assert_array_equal(open_fields(with_mask(name, ~ISLAND, 0.7, **attributes)).land, ISLAND)


@pytest.mark.parametrize("on_land", [0, np.nan])
def test_the_currents_show_that_a_mask_is_upside_down(on_land):
    ocean = with_mask("land_mask", ~ISLAND, on_land)
    with pytest.warns(IbmtagWarning, match="upside down"):
        np.testing.assert_array_equal(open_fields(ocean).land, ISLAND)
    np.testing.assert_array_equal(open_fields(ocean, fields={"land": {"land_value": 0}}).land, ISLAND)
    with pytest.raises(InputError, match=r"upside down.*Change `land_value`"):
        open_fields(ocean, fields={"land": {"land_value": 1}})


def test_an_upside_down_mask_on_a_curvilinear_grid():
    ocean = models.roms(on_land=0)
    right = open_fields(ocean)
    with pytest.warns(IbmtagWarning, match="upside down"):
        turned = open_fields(ocean.assign(mask_rho=ocean.mask_rho.copy(data=1 - ocean.mask_rho.values)))
    np.testing.assert_array_equal(turned.land, right.land)
    np.testing.assert_array_equal(turned.u, right.u)


def test_a_mask_may_close_waters_that_have_currents():
    closed = ISLAND | (currents().lon.values > 175)
    np.testing.assert_array_equal(open_fields(with_mask("land", closed)).land, closed)


def test_a_mask_that_misses_the_land_is_pointed_out():
    ocean = with_mask("land", ISLAND)
    ocean.u[..., 15:] = ocean.v[..., 15:] = 0
    with pytest.warns(IbmtagWarning, match="26% of its sea has no current"):
        open_fields(ocean)


@pytest.mark.parametrize(
    "packing", [{}, {"dtype": "int16", "scale_factor": 7e-5, "add_offset": 0.1, "_FillValue": -32767}]
)
def test_land_stored_as_zero_is_land(packing, tmp_path):
    currents().fillna(0).to_netcdf(path := tmp_path / "a.nc", encoding={"u": packing, "v": packing})
    with pytest.warns(IbmtagWarning, match="always 0 in 5.0% of the cells, which are taken as land"):
        fields = open_fields(path)
    np.testing.assert_array_equal(fields.land, ISLAND)
    np.testing.assert_allclose(movement(fields), movement(open_fields(currents())), atol=1e-4)
    assert not open_fields(path, fields={"land": 0}).land.any()


def test_still_water_is_not_land():
    lon, lat = np.arange(-3.0, 4), np.arange(-3.0, 4)
    for u, v in (0, 0), (lambda x, y: y / 10, 0), (lambda x, y: -y / 10, lambda x, y: x / 10):
        assert not open_fields(
            xr.Dataset({"u": field(u, lon=lon, lat=lat), "v": field(v, lon=lon, lat=lat)})
        ).land.any()
    from_rest = currents().fillna(0.1)
    from_rest.u[0] = from_rest.v[0] = 0
    assert not open_fields(from_rest).land.any()


def test_zeros_beside_blank_land_are_only_pointed_out():
    ocean = currents()
    ocean.u[..., 15:] = ocean.v[..., 15:] = 0
    with pytest.warns(IbmtagWarning, match="taken as sea. If they are land"):
        np.testing.assert_array_equal(open_fields(ocean).land, ISLAND)


def test_zeros_below_the_sea_floor_do_not_slow_a_layer():
    u = field(0.4, depth=[5.0, 15, 25])
    u[:, :2, :2], u[1:, 5, 5] = 0, 0
    warm = (25 * u).assign_attrs(units="degC")
    tables = {name: {"depth": [0, 30]} for name in ("u", "v", "temperature")}
    species = {"habitat": {"optimum_celsius": 10, "width_celsius": 3}}
    with pytest.warns(IbmtagWarning, match="taken as land"):
        fields = open_fields(xr.Dataset({"u": u, "v": u, "thetao": warm}), fields=tables, species=species)
    assert (fields.u[5, 5], fields.temperature[5, 5]) == pytest.approx((0.4, 10))


S = (np.arange(40) + 0.5) / 40 - 1
STRETCHING = -(S**2)
FLOOR = field(lambda x, y: 40 + 50 * (x - 170.5), "m")
S_CURVE = 0.6 * np.sinh(5 * S) / np.sinh(5) + 0.4 * (np.tanh(5 * (S + 0.5)) / (2 * np.tanh(2.5)) - 0.5)
HEIGHTS = {  # the CF conventions' formulas, for a sea surface at rest and a critical depth of 20 m
    "ocean_sigma_coordinate": lambda s, c, _, h: s * h,
    "ocean_s_coordinate": lambda s, _, c, h: 20 * s + (h - 20) * c,
    "ocean_s_coordinate_g1": lambda s, c, _, h: 20 * s + (h - 20) * c,
    "ocean_s_coordinate_g2": lambda s, c, _, h: h * (20 * s + h * c) / (20 + h),
}


def terrain(form="ocean_s_coordinate_g2"):
    """The current is 1 m/s at the surface, and 1 mm/s less for each metre down."""
    heights = HEIGHTS[form](*(one[:, None, None] for one in (S, STRETCHING, S_CURVE)), FLOOR.values)
    terms = "s: k eta: zeta depth: bottom depth_c: critical " + ("C: curve" if "_g" in form else "a: a b: b")
    variables = {"bottom": FLOOR, "critical": 20.0, "curve": ("k", STRETCHING), "a": 5.0, "b": 0.4}
    variables["u"] = ("k", "lat", "lon"), 1 + heights / 1000, {"units": "m/s"}
    return xr.Dataset(variables, {"k": ("k", S, {"standard_name": form, "positive": "up", "formula_terms": terms})})


def at_depth(ocean, depth):
    return open_fields(ocean, fields={"u": {"depth": depth}} if depth else {}).u.values[0]


@pytest.mark.parametrize("form", HEIGHTS)
def test_terrain_following_levels_are_chosen_by_depth(form):
    ocean, floor = terrain(form), FLOOR.values[0]
    np.testing.assert_allclose(at_depth(ocean, 100), np.where(floor > 100, 0.9, np.nan), rtol=1e-6)
    np.testing.assert_allclose(at_depth(ocean, [0, 200]), 1 - np.minimum(floor, 200) / 2000, atol=5e-4)
    np.testing.assert_allclose(at_depth(ocean, None), ocean.u[-1, 0], rtol=1e-6)


def test_roms_levels_by_their_usual_names_and_on_the_faces():
    ocean = models.roms(np.zeros_like(models.ISLAND)).drop_vars("temp")
    floor = xr.DataArray(
        np.broadcast_to(100 + 30.0 * np.arange(models.NX), models.ISLAND.shape), dims=ocean.mask_rho.dims
    )
    flat = open_fields(ocean)
    for name, h in ("u", (floor.values[:, 1:] + floor.values[:, :-1]) / 2), ("v", floor.values[1:]):
        heights = HEIGHTS["ocean_s_coordinate_g2"](S[:, None, None], STRETCHING[:, None, None], None, h)
        scaled = ocean[name] * xr.DataArray(1 + heights / 1000, dims=("s_rho", *ocean[name].dims[1:]))
        ocean[name] = scaled.assign_attrs(units="m/s")
    ocean = ocean.assign(h=floor).assign_attrs(Cs_r=STRETCHING, hc=20.0, Vtransform=2)
    deep = open_fields(ocean, fields={"u": {"depth": 60}, "v": {"depth": 60}})
    np.testing.assert_allclose([deep.u, deep.v], [0.94 * flat.u, 0.94 * flat.v], atol=1e-6)
    with pytest.raises(InputError, match="same grid, dates and `depth`"):
        open_fields(ocean, fields={"u": {"depth": 60}})


def test_levels_without_their_terms_or_their_top_are_refused():
    with pytest.raises(InputError, match="need the stretching"):
        at_depth(terrain().drop_vars("curve"), 15)
    with pytest.raises(InputError, match="lacks the levels near the surface"):
        at_depth(terrain().isel(k=slice(3)), 15)
    with pytest.warns(IbmtagWarning, match="lacks the levels near the surface"):
        at_depth(terrain().isel(k=slice(3)), None)
    with pytest.raises(InputError, match="nowhere deeper than 990 m"):
        at_depth(terrain(), 2000)


@pytest.mark.parametrize(
    ("levels", "attributes"),
    [([1, 2, 3], {}), ([-0.1, -0.5, -0.9], {}), ([1025, 1026, 1027], {"units": "kg/m3"})],
)
def test_levels_that_are_not_depths_are_not_metres(levels, attributes):
    u = field(lambda x, y, k: 1.0 + k, lev=levels).to_dataset(name="u")
    u.lev.attrs.update(attributes, positive="down")
    assert at_depth(u, None)[0] == 1
    with pytest.raises(InputError, match="not depths"):
        at_depth(u, 1)
