"""Curvilinear and staggered grids give the current that was written into them, and keep their land."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
from scipy import ndimage
from scipy.spatial import KDTree

from ibmtag import IbmtagWarning, InputError, open_fields, track
from ibmtag.common.grid import EARTH_RADIUS, RegularGrid
from ibmtag.fields.gridding.mesh import to_vectors
from tests.fields import models
from tests.fields.maps import currents, field
from tests.fields.models import ISLAND, NX, NY, Points, current, dated

pytestmark = pytest.mark.filterwarnings("error::ibmtag.IbmtagWarning")

THERMAL = {"habitat": {"optimum_celsius": 10, "width_celsius": 3}}


def saved(folder, *datasets):
    for number, dataset in enumerate(datasets):
        dataset.to_netcdf(folder / f"{number}.nc")
    return folder


def nearest_cells(grid):
    """For each regular cell: the model's nearest row and column, which may lie beyond the model."""
    wide = Points(dx=-30, dy=-30, nx=NX + 60, ny=NY + 60)
    tree = KDTree(to_vectors(wide.lon, wide.lat).reshape(3, -1).T)
    row, column = np.divmod(tree.query(np.moveaxis(to_vectors(grid.lon, grid.lat[:, None]), 0, -1))[1], NX + 60)
    return row - 30, column - 30


def assert_true_current(fields, land=ISLAND):
    grid = fields.grid
    row, column = nearest_cells(grid)
    inside = (row >= 0) & (row < NY) & (column >= 0) & (column < NX)
    cells = row.clip(0, NY - 1), column.clip(0, NX - 1)
    assert (fields.land != land[cells])[inside].mean() < 0.002  # but for ties between two cells
    assert fields.land[(row < -1) | (row > NY) | (column < -1) | (column > NX)].all()
    open_sea = inside & ndimage.binary_erosion(~land, np.ones((3, 3)), 2)[cells]
    assert open_sea.sum() > 200
    for name, expected in zip("uv", current(grid.lon, grid.lat[:, None]), strict=True):
        error = np.abs(fields[name].values[-1] - expected)
        assert error[open_sea].max() < 1e-4
        assert error[~fields.land].max() < 0.02  # the current changes by up to 0.016 m/s in a cell


ROMS = {
    "as written": lambda o: o,
    "no positions on the faces": lambda o: o.drop_vars(["lon_u", "lat_u", "lon_v", "lat_v"]),
    "blank positions on the faces": lambda o: o.assign_coords({n: o[n] * 0 for n in ("lon_u", "lat_u")}),
    "0 to 360": lambda o: o.assign_coords({name: o[name] % 360 for name in ("lon_rho", "lon_u", "lon_v")}),
    "transposed": lambda o: o.transpose(*reversed(list(o.dims))).transpose("xi_u", "xi_v", "xi_rho", ...),
    "joined in time": lambda o: xr.concat([o.reset_coords().isel(time=[k]) for k in (0, 1)], "time", data_vars="all"),
    "CROCO's names": lambda o: xr.Dataset(
        {n: ([{"eta_u": "eta_rho", "xi_v": "xi_rho"}.get(d, d) for d in v.dims], v.values, v.attrs)
         for n, v in o.variables.items()}
    ),
}  # fmt: skip


@pytest.mark.parametrize("layout", ROMS)
def test_roms(layout):
    assert_true_current(open_fields(ROMS[layout](models.roms())))


def test_roms_through_each_fields_own_path_with_a_grid_file(tmp_path):
    ocean = models.roms().reset_coords()
    saved(tmp_path, ocean[["u", "v", "temp"]], ocean.drop_vars(["u", "v", "temp", "time"]))
    (recipe := tmp_path / "r.toml").write_text("".join(f'fields.{name}.path = "0.nc"\n' for name in "uv"))
    with pytest.raises(InputError, match=r"grid file as `path` under \[fields.grid\]"):
        open_fields(recipe)
    fields = pickle.loads(pickle.dumps(open_fields(recipe, fields={"grid": {"path": tmp_path / "1.nc"}})))
    assert_true_current(fields)
    assert all(word in str(fields) for word in ("faces", "turned to east and north", "30 by 24 cells", "mask_rho"))


@pytest.mark.parametrize("model", ["roms", "nemo"])
def test_temperature_comes_from_the_sea_alone(model, tmp_path):
    fields = open_fields(models.roms() if model == "roms" else saved(tmp_path, *models.nemo()), species=THERMAL)
    assert_true_current(fields)
    error = np.abs(fields.temperature[0].values - models.warmth(fields.grid.lon, fields.grid.lat[:, None]))
    assert error[~fields.land].max() < 0.15
    assert np.median(error[~fields.land]) < 1e-3


def test_nemo_with_blocks_of_land_that_have_no_positions(tmp_path):
    files = models.nemo()[:2]
    for file in files:
        file.nav_lon[9:12, 11:15] = file.nav_lat[9:12, 11:15] = 0
    assert_true_current(open_fields(saved(tmp_path, *files)))


def test_a_channel_one_cell_wide_stays_open(tmp_path):
    land = ISLAND.copy()
    land[10] = False
    fields = open_fields(saved(tmp_path, *models.nemo(land)[:2]), fields={"grid": {"resolution": [0.1, 0.05]}})
    middle = Points()
    assert not fields.grid.sample(fields.land, middle.lon[10, 10:17], middle.lat[10, 10:17], True).any()
    along = fields.grid.sample(np.hypot(fields.u[0], fields.v[0]).values, middle.lon[10, 13], middle.lat[10, 13], 0)
    assert along == pytest.approx(abs(middle.u[10, 13]), abs=0.005)


def test_threads_open_and_read_the_same_files(tmp_path):
    saved(tmp_path, *models.nemo())
    with ThreadPoolExecutor(3) as pool:
        frames = list(pool.map(lambda _: open_fields(tmp_path).u.values, range(6)))
    np.testing.assert_array_equal(frames, [open_fields(tmp_path).u.values] * 6)


def test_pop(tmp_path):
    assert_true_current(open_fields(models.pop()))
    assert_true_current(open_fields(saved(tmp_path, models.pop())))


def test_mom_needs_its_true_positions(tmp_path):
    data, static = models.mom6()
    with pytest.raises(InputError, match=r"only nominal axes.*static file"):
        open_fields(data)
    assert_true_current(open_fields(saved(tmp_path, data, static)))
    assert_true_current(open_fields(data, fields={"grid": {"path": tmp_path / "1.nc"}}))


def collocated(east_north=False, **attributes):
    points, dims = Points(), ("y", "x")
    u, v = (points.east, points.north) if east_north else (points.u, points.v)
    variables = {name: dated(dims, np.where(ISLAND, np.nan, one), **attributes) for name, one in (("u", u), ("v", v))}
    return xr.Dataset(variables, {"lon": (dims, points.lon), "lat": (dims, points.lat), "time": models.DAYS})


def test_currents_are_turned_only_if_they_follow_the_grid():
    assert_true_current(open_fields(collocated(True, standard_name="eastward_sea_water_velocity")))
    assert_true_current(open_fields(collocated(True), fields={"grid": {"directions": "east-north"}}))
    assert_true_current(open_fields(collocated(), fields={"grid": {"directions": "grid"}}))
    with pytest.warns(IbmtagWarning, match="does not say which way"):
        assert_true_current(open_fields(collocated()))


@pytest.mark.parametrize("flipped", ["x", "y"])
def test_axes_that_descend(flipped):
    ocean = collocated(standard_name="x_sea_water_velocity").assign_coords(x=np.arange(NX), y=np.arange(NY))
    assert_true_current(open_fields(ocean.isel({flipped: slice(None, None, -1)})))


def test_one_component_cannot_be_turned():
    with pytest.raises(InputError, match="only if u and v come from the same grid"):
        open_fields(models.roms().drop_vars("v"))


def test_a_polar_stereographic_grid_with_no_longitudes():
    """Along y, with the meridian of 0 pointing down, the current is east by the sine of the longitude."""
    axes = {
        name: (name, start + 20.0 * np.arange(30), {"standard_name": f"projection_{name}_coordinate", "units": "km"})
        for name, start in (("x", 500), ("y", -2000))
    }
    mapping = {
        "grid_mapping_name": "polar_stereographic",
        "straight_vertical_longitude_from_pole": 0,
        "latitude_of_projection_origin": 90,
        "scale_factor_at_projection_origin": 1,
        "earth_radius": EARTH_RADIUS,
    }
    labels = {"units": "m/s", "grid_mapping": "crs", "standard_name": "sea_water_x_velocity"}
    ocean = xr.Dataset({name: (("y", "x"), np.full((30, 30), k), labels) for k, name in enumerate("uv")}, axes)
    fields = open_fields(ocean.assign(crs=((), 0, mapping)))
    lon, sea = np.radians(fields.grid.lon) + 0 * fields.land, ~fields.land
    error = np.hypot(fields.u.values - np.sin(lon), fields.v.values - np.cos(lon))
    assert error[ndimage.binary_erosion(sea, np.ones((3, 3)))].max() < 1e-4
    assert error[sea].max() < 20 / 1500  # values hold beyond the outer points, and a cell turns by up to this angle
    farthest = 90 - 2 * np.degrees(np.arctan(np.hypot(1080e3, 2000e3) / (2 * EARTH_RADIUS)))
    assert fields.grid.south == pytest.approx(farthest, abs=fields.grid.dlat)
    with pytest.raises(InputError, match="neither a grid_mapping nor longitudes"):
        open_fields(ocean)


@pytest.mark.parametrize("key", ["standard_name", "long_name"])
def test_a_rotated_pole_with_no_longitudes(key):
    points, dims = Points(twist=0), ("rlat", "rlon")
    axes = {
        name: (name, models.STEP * (np.arange(size) - size / 2), {key: f"grid_{word}", "units": "degrees"})
        for name, size, word in (("rlon", NX, "longitude"), ("rlat", NY, "latitude"))
    }
    labels = {"grid_mapping": "pole", "standard_name": "sea_water_x_velocity"}
    pole = {"grid_north_pole_latitude": 30, "grid_north_pole_longitude": 0}
    variables = {name: dated(dims, np.where(ISLAND, np.nan, getattr(points, name)), **labels) for name in "uv"}
    variables["pole"] = (), 0, {"grid_mapping_name": "rotated_latitude_longitude", **pole}
    fields = open_fields(xr.Dataset(variables, axes | {"time": models.DAYS}))
    error = np.abs(fields.v[0].values - current(fields.grid.lon, fields.grid.lat[:, None])[1])
    assert np.nanmedian(error) < 1e-4
    assert fields.grid.sample(fields.land, points.lon[10, 13], points.lat[10, 13], False)


@pytest.mark.parametrize("copies", [0, 1, 2])
def test_a_global_grid_has_no_seam(copies):
    lon, lat = np.meshgrid(73 + 4.0 * np.arange(90 + copies), np.arange(-40.0, 41, 4))
    lat = lat + np.sin(np.radians(lon))
    values = 500 + 100 * np.cos(np.radians(lon))
    if copies == 2:  # NEMO may leave the copies blank
        values[:, [0, -1]] = np.nan
    dims = ("y", "x")
    ocean = xr.Dataset({"K": (dims, values, {"units": "m2/s"})}, {"lon": (dims, lon), "lat": (dims, lat)})
    fields = open_fields(ocean, fields={"grid": {"resolution": 1}})
    assert fields.grid.wraps
    tropics = fields.diffusivity.sel(lat=slice(-30, 30))
    assert abs(tropics - 500 - 100 * np.cos(np.radians(tropics.lon))).max(skipna=False) < 0.07


def test_an_area_and_a_resolution():
    wanted = {"grid": {"area": [178, -177, 59, 61], "resolution": [0.25, 0.125]}}
    fields = open_fields(models.roms(np.zeros_like(ISLAND)), fields=wanted)
    assert fields.grid == RegularGrid(178, 59, 0.25, 0.125, 20, 16)
    np.testing.assert_allclose(fields.u[0], current(fields.grid.lon, fields.grid.lat[:, None])[0], atol=1e-4)
    with pytest.raises(InputError, match="too few cells in the `area`"):
        open_fields(models.roms(), fields={"grid": {"area": [0, 10, 59, 61]}})
    with pytest.raises(InputError, match="over the limit"):
        open_fields(models.roms(), fields={"grid": {"resolution": 0.0001}})


def test_an_area_and_a_resolution_on_a_regular_grid():
    fields = open_fields(currents(), fields={"grid": {"area": [180, 186, -4, 4], "resolution": 2}})
    assert fields.grid == RegularGrid(180, -4, 2, 2, 3, 4)
    expected = 0.01 * (fields.grid.lon - 180) + 0.002 * fields.grid.lat[:, None]
    np.testing.assert_allclose(fields.snapshot("2008-01-15").u, expected, atol=1e-6)


def test_an_open_edge_that_is_really_land_is_pointed_out():
    with pytest.warns(IbmtagWarning, match="fish cannot leave"):
        open_fields(models.roms(), edge="open")


def test_fish_follow_the_true_current():
    tracks = track(
        open_fields(models.roms(np.zeros_like(ISLAND))), [178.0], [60.5], "2008-01-01", "6 days", step="3 hours"
    )
    lon, lat = 178.0, 60.5
    for _ in range(6 * 1440):
        u, v = np.degrees(60 / EARTH_RADIUS) * np.array(current(lon, lat))
        lon, lat = lon + u / np.cos(np.radians(lat)), lat + v
    np.testing.assert_allclose([tracks.lon[0, -1] % 360, tracks.lat[0, -1]], [lon, lat], atol=2e-3)


def test_no_fish_crosses_a_wall_one_cell_thick():
    land = np.zeros_like(ISLAND)
    land[:, 15] = True
    fields, points = open_fields(models.roms(land), fields={"diffusivity": "5000 m^2/s"}), Points()
    tracks = track(
        fields, np.full(500, points.lon[12, 13]), points.lat[12, 13], "2008-01-01", "20 days", step="6 hours"
    )
    columns = fields.grid.sample(nearest_cells(fields.grid)[1], tracks.lon, tracks.lat, -99)
    assert columns.max() == 14


def test_a_layer_ends_at_the_sea_floor_though_the_surface_has_no_land(tmp_path):
    shoal = zip(models.nemo(np.zeros_like(ISLAND))[:2], models.nemo(), strict=False)
    files = [xr.concat(levels, xr.DataArray([5.0, 15], dims="depth"), data_vars="all") for levels in shoal]
    layer = {name: {"depth": [0, 20]} for name in "uv"}
    assert_true_current(open_fields(saved(tmp_path, *files), fields=layer), np.zeros_like(ISLAND))


def test_a_mesh_of_triangles_is_refused():
    nodes = {name: ("node", np.linspace(0, 5, 9) ** power) for name, power in (("lon", 1), ("lat", 2))}
    with pytest.raises(InputError, match="unstructured mesh"):
        open_fields(xr.Dataset({"u": ("node", np.ones(9), {"units": "m/s"})}, nodes))


def test_a_rectilinear_c_grid_keeps_its_coast_and_its_speed(tmp_path):
    lon, lat = np.arange(10.0), np.arange(8.0)
    u = field(lambda x, y: np.where(x < 6, 0.3, 0), lon=lon + 0.5, lat=lat).rename("u")
    v = field(lambda x, y: np.where(x < 6.2, 0.1, 0), lon=lon, lat=lat + 0.5).rename("v")
    fields = open_fields(saved(tmp_path, u, v))
    assert fields.grid == RegularGrid(-0.5, -0.5, 1, 1, 10, 8)
    assert (fields.land == (lon > 6)).all()
    np.testing.assert_allclose(fields.u[:, :7], 0.3)
