"""Habitat, taxis, diffusivity, growth and density against their formulas."""

import numpy as np
import pytest
import xarray as xr

from ibmtag import IbmtagWarning, open_fields
from ibmtag.common.dates import DAY, MONTH, to_seconds
from tests.fields.maps import LAT, LON, MONTHLY, START, currents, field, movement

DEGREE, D = 6_371_000 * np.pi / 180, 120 * 1852
SKIPJACK = {"preset": "skipjack", "release_length_cm": 50}


def worst_diffusivity(metres):
    return 4.806 * ((1.25 - 0.25 * metres / 0.8796) * metres) ** 2 * 86400 / 4


@pytest.mark.parametrize("cell", [1, 0.25])
def test_taxis_climbs_the_gradient_whatever_the_grid(cell):
    lon, lat = np.arange(0, 5, cell), np.arange(58, 63, cell)
    habitat = field(lambda x, y: 0.5 + 0.02 * x - 0.03 * (y - 60), "1", lon, lat)
    u, v, across, along = movement(open_fields(habitat.to_dataset(name="habitat"), species=SKIPJACK))
    per_degree = 0.4894 * 0.5**0.4279 * D / DEGREE
    np.testing.assert_allclose(u, per_degree * 0.02 / np.cos(np.radians(lat))[:, None] + 0 * lon, rtol=1e-4)
    np.testing.assert_allclose(v, per_degree * -0.03, rtol=1e-4)
    np.testing.assert_allclose([across, along], [worst_diffusivity(0.5) * (1 - 0.9294 * habitat**3)] * 2, rtol=1e-5)


def test_taxis_is_capped_and_a_coast_is_no_front():
    lon = np.arange(0, 2, 0.1)
    step = field(lambda x, y: np.where(x < 0.95, 0.2, 0.9), "1", lon)
    step[:, 15:] = np.nan
    u, v, *_ = movement(open_fields(step.to_dataset(name="habitat"), species=SKIPJACK))
    np.testing.assert_allclose(u[:, 9:11], 0.4894 * 0.5**0.4279, rtol=1e-5)
    np.testing.assert_allclose([u[:, 11:], v[:, 11:]], 0, atol=1e-5)


def test_fronts_and_currents_lower_diffusivity():
    ocean = xr.Dataset({"habitat": field(lambda x, y: 0.5 + 0.05 * y, "1"), "u": field(0.3), "v": field(-0.4)})
    plain = movement(open_fields(ocean, species=SKIPJACK))[2]
    for key, factor in ("fronts", 1 - 0.99 * D * 0.05 / DEGREE), ("currents", 1 - 0.5 / 0.857):
        lowered = movement(open_fields(ocean, species={**SKIPJACK, "diffusion": {key: True}}))[2]
        np.testing.assert_allclose(lowered / plain, factor, rtol=1e-4)


@pytest.mark.parametrize(
    ("growth", "metres"),
    [({}, 0.9205 * (1 - np.exp(-0.06768 * 14.5))), ({"ages_months": [6, 26], "lengths_cm": [30, 70]}, 0.5)],
)
def test_fish_grow_and_cohorts_share_the_frames_of_a_steady_ocean(growth, metres):
    species = {"preset": "skipjack", "release_age_months": 10, "growth": growth}
    fields = open_fields(field(0, "1").to_dataset(name="habitat"), species=species)
    assert movement(fields, START + 6 * MONTH)[2, 0, 0] == pytest.approx(worst_diffusivity(metres), rel=1e-5)
    days = np.arange(0.5, 100) * DAY
    first, later = (fields.movement.blend(release + days, release).keys for release in (START, START + 31 * DAY))
    assert first == later


def test_a_blend_does_not_depend_on_where_its_window_is_cut():
    fields = open_fields(field(0.5, "1", time=MONTHLY[::3]).to_dataset(name="habitat"), species=SKIPJACK)
    times = START + np.arange(3, 270, 2.5) * DAY
    whole = fields.movement.blend(times, times[0])
    singly = [fields.movement.blend(np.array([time]), times[0]) for time in times]
    assert whole.keys == [blend.keys[0] for blend in singly]
    np.testing.assert_array_equal(whole.weights, [blend.weights[0] for blend in singly])


def test_a_field_by_age_and_time():
    u = field(lambda x, y, age, t: 0.1 * age + 0.01 * t, age=[0.5, 0.75, 1], time=MONTHLY)
    u.age.attrs["units"] = "years"
    fields = open_fields(u.to_dataset(name="u"))
    assert fields.u.dims == ("time", "age", "lat", "lon")
    march = to_seconds("2008-03-15")
    assert movement(fields, march, march)[0, 0, 0] == pytest.approx(0.02)
    assert movement(fields, march, START)[0, 0, 0] == pytest.approx(0.02 + 0.1 * 60 * DAY / MONTH / 3)
    assert movement(fields, to_seconds("2008-11-15"), START)[0, 0, 0] == pytest.approx(0.3)


def test_habitat_from_temperature_oxygen_and_forage():
    ocean = xr.Dataset(
        {
            "thetao": field(lambda x, y: 301.15 + y, "K"),
            "o2": field(lambda x, y: 3.76 + (x - 180) / 20, "ml/l"),
            "forage": field(lambda x, y: x - 170, "g/m2"),
        }
    )
    species = {"preset": "skipjack", "habitat": {"optimum_celsius": 28, "width_celsius": 3}}
    thermal = np.exp(-(LAT[:, None] ** 2) / 18) + 0 * LON
    np.testing.assert_allclose(open_fields(ocean, species=species).habitat, thermal, rtol=1e-4)
    whole = thermal / (1 + 0.0001 ** ((LON - 180) / 20)) * (LON - 170) / 19.5
    fields = open_fields(ocean, species=species, fields={"oxygen": {}, "forage": {}})
    np.testing.assert_allclose(fields.habitat, whole, rtol=1e-4)
    np.testing.assert_allclose(fields.density_at(START, START), whole, rtol=1e-4)


def test_a_fine_density_keeps_its_patches_on_a_coarse_grid(tmp_path):
    patch = field(0, "1/km^2", np.arange(-179.875, -170, 0.25), np.arange(-1.875, 2, 0.25))
    patch[0, 0] = 16
    patch.to_netcdf(tmp_path / "fish.nc")
    density = open_fields(currents(), fields={"density": {"path": tmp_path / "fish.nc"}}).density_at(START, START)
    assert (density[4, 10], density.sum()) == pytest.approx((1e-6, 1e-6))
    np.testing.assert_array_equal(open_fields(currents()).density_at(START, START), currents().u[0].notnull())


def synthetic(tmp_path, **changes):
    (tmp_path / "study.toml").write_text('name = "x"\n[synthetic]\nresolution = 2\n')
    return open_fields(tmp_path / "study.toml", **changes)


@pytest.mark.parametrize("name", ["u", "taxis_v", "diffusivity", "fishing_mortality", "natural_mortality"])
def test_scale_applies_to_synthetic_and_derived_fields(name, tmp_path):
    plain, scaled = (synthetic(tmp_path, fields=table).snapshot("2031-03-02") for table in ({}, {name: {"scale": 2}}))
    shown = "diffusivity_y" if name == "diffusivity" else name
    assert abs(plain[shown]).max() > 0
    np.testing.assert_allclose(scaled[shown], 2 * plain[shown], rtol=1e-5)
    np.testing.assert_array_equal(scaled.v, plain.v)


def test_the_synthetic_ocean_supplies_only_what_is_not_given(tmp_path):
    fields = synthetic(tmp_path, fields={"diffusivity": {"value": 7, "units": "m2/s"}})
    assert fields.synthetic
    assert not open_fields(currents()).synthetic
    np.testing.assert_array_equal(movement(fields)[2:], 7)
    rows = {row.name: row for row in fields.describe()}
    assert "synthetic" in rows["u"].notes
    assert (rows["diffusivity"].source, rows["taxis"].source) == ("constant 7 m2/s", "from habitat and length")


def test_a_thermal_preference_without_a_temperature_brings_a_warning(tmp_path):
    with pytest.warns(IbmtagWarning, match="optimum_celsius needs a temperature"):
        synthetic(tmp_path, species={"habitat": {"optimum_celsius": 20, "width_celsius": 2}})


def test_the_fingerprint_follows_content_and_settings_but_not_paths(tmp_path):
    def fingerprint(source, **settings):
        return open_fields(source, **settings).scan(START, START + 40 * DAY).fingerprint

    currents().to_netcdf(tmp_path / "a.nc")
    inside, outside = currents(), currents()
    inside.v[2, 0, 0] = outside.v[3, 0, 0] = 1
    plain = fingerprint(currents())
    assert plain == fingerprint(tmp_path / "a.nc") == fingerprint(outside)
    changes = (
        {"edge": "open"},
        {"fields": {"u": {"scale": 2}}},
        {"fields": {"habitat": {"value": 1}}, "species": SKIPJACK},
    )
    assert len({plain, fingerprint(inside), *(fingerprint(currents(), **change) for change in changes)}) == 5


def test_a_scan_reports_speeds_and_diffusivities():
    ocean = xr.Dataset({"u": field(0.3), "v": field(0.4), "diffusivity": field(50, "m2/s")})
    ocean.diffusivity[0, 0] = 900
    assert open_fields(ocean).scan(START, START + DAY)[1:] == pytest.approx((0.5, 0.5, 50))
