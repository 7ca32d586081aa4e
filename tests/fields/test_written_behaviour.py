"""Functions of fields and age, and how a study names code."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ibmtag
from ibmtag.common.dates import DAY, MONTH, to_seconds
from ibmtag.common.errors import InputError
from ibmtag.common.grid import EARTH_RADIUS

START = "2008-01-01"
T0 = to_seconds(START)
METRES = EARTH_RADIUS * np.pi / 180


def ocean(**maps):
    lon, lat = np.arange(150.5, 200), np.arange(-19.5, 20)
    flat = xr.DataArray(np.zeros((len(lat), len(lon))), {"lat": lat, "lon": lon})
    units = {"u": "m/s", "v": "m/s", "thetao": "degC"}
    maps = {"u": 0.1, "v": 0, **maps}
    return xr.Dataset(
        {name: (flat + one).assign_attrs(units=units.get(name, "per boat")) for name, one in maps.items()}
    )


def recipe(folder, code, behaviour='velocity = "fish.py:swim"'):
    ocean().to_netcdf(folder / "ocean.nc")
    (folder / "fish.py").write_text(code)
    (folder / "ocean.toml").write_text(f'[fields]\npath = "ocean.nc"\n[behaviour]\n{behaviour}\n')
    return folder / "ocean.toml"


def test_a_velocity_that_grows_with_age_adds_to_the_current():
    def swim(fields, age, gain=0.0):
        return gain * age, 0

    behaviour = {"velocity": swim, "parameters": {"gain": 0.02}}
    fields = ibmtag.open_fields(ocean(), behaviour=behaviour, species={"release_age_months": 3})
    tracks = ibmtag.track(fields, [160], [0], START, "60 days")
    seconds = 60 * DAY
    metres = 0.1 * seconds + 0.02 * (3 * seconds + seconds**2 / MONTH / 2)
    assert (tracks.lon[0, -1] - 160) * METRES == pytest.approx(metres, rel=1e-4)


def test_diffusivity_spreads_fish_along_each_axis():
    fields = ibmtag.open_fields(ocean(), behaviour={"diffusivity": lambda fields, age: (8000, 2000)})
    tracks = ibmtag.track(fields, np.full(8000, 170), np.zeros(8000), START, "20 days", every="20 days")
    variances = [float(tracks[axis][:, -1].var()) * METRES**2 for axis in ("lon", "lat")]
    assert variances == pytest.approx(2 * np.array([8000, 2000]) * 20 * DAY, rel=4 * np.sqrt(2 / 8000))


def test_mortality_follows_the_date_and_any_variable_of_the_data():
    def die(fields, age):
        days = (fields.time - np.datetime64(START)) / pd.Timedelta("1D")
        return fields.natural_mortality + 0.01 * fields.temperature * days / 100

    fields = ibmtag.open_fields(
        ocean(thetao=20, boats=3),
        fields={"natural_mortality": {"value": 0.1, "units": "1/month"}},
        behaviour={"natural_mortality": die, "fishing_mortality": lambda fields, age: 0.05 * fields["boats"]},
    )
    tracks = ibmtag.track(fields, [160], [0], START, "100 days")
    assert tracks.survival[0, -1] == pytest.approx(np.exp(-(0.1 + 0.1 + 0.15) * 100 * DAY / MONTH), rel=1e-5)
    assert "habitat" not in fields


def test_a_scale_multiplies_the_result_once():
    behaviour = {"diffusivity": lambda f, age: 2 * f.diffusivity, "natural_mortality": lambda f, a: f.natural_mortality}
    plain = ibmtag.open_fields(ocean(habitat=0.5).drop_attrs(deep=True).drop_vars(["u", "v"]), species="skipjack")
    scaled = {"diffusivity": {"scale": 3}, "natural_mortality": {"scale": 5}}
    changed = ibmtag.open_fields(plain.habitat, species="skipjack", behaviour=behaviour, fields=scaled)
    before, after = plain.snapshot(START), changed.snapshot(START)
    np.testing.assert_allclose(after.diffusivity_y, 6 * before.diffusivity_y, rtol=1e-5)
    np.testing.assert_allclose(after.natural_mortality, 5 * before.natural_mortality, rtol=1e-5)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda fields, age: 0.1, "must return two maps"),
        (lambda fields, age: (fields.u * np.nan, 0), "gives nan at 150.5 E"),
        (lambda fields, age: (100, 0), "must give -30 to 30 m/s"),
        (lambda fields, age: (fields.u[1:], 0), "maps on the lat and lon"),
        (lambda fields, age: (fields.salt, 0), r"line \d+ .*fields\.salt.*The fields are u, v"),
        (lambda fields, age: (np.random.default_rng().random(), 0), "different results"),
        (lambda fields: 0, "function of the fields and the age"),
        (lambda fields, age, speed: 0, "'speed' has no value"),
        ("swim.txt", "does not name a function"),
    ],
)
def test_a_faulty_function_is_explained(function, message):
    with pytest.raises(InputError, match=message):
        ibmtag.track(ibmtag.open_fields(ocean(), behaviour={"velocity": function}), [160], [0], START, "2 days")


def test_a_misspelt_parameter_is_refused():
    with pytest.raises(InputError, match="Did you mean 'speed'"):
        ibmtag.open_fields(ocean(), behaviour={"velocity": lambda f, a, speed=1: (0, 0), "parameters": {"sped": 1}})


def test_a_file_of_code_runs_only_with_leave(tmp_path):
    code = "open(__file__ + '.ran', 'w').close()\ndef swim(fields, age):\n    return 0.2, 0\n"
    path = recipe(tmp_path, code)
    with pytest.raises(InputError, match="--allow-code"):
        ibmtag.open_fields(path)
    assert not (tmp_path / "fish.py.ran").exists()
    assert ibmtag.open_fields(path, allow_code=True).snapshot(START).taxis_u.mean() == pytest.approx(0.2)
    assert (tmp_path / "fish.py.ran").exists()


@pytest.mark.parametrize(
    ("code", "message"),
    [("\ndef swim(fields, age)\n", "line 2 .*SyntaxError"), ("\n\n1 / 0\n", "line 3 .*Zero"), ("swam = len", "'swam'")],
)
def test_a_faulty_file_is_explained(tmp_path, code, message):
    with pytest.raises(InputError, match=message):
        ibmtag.open_fields(recipe(tmp_path, code), allow_code=True)


def test_the_fingerprint_follows_code_constants_helpers_and_parameters(tmp_path):
    code = (
        "LATE = 99\ndef helper(age):\n    return 0.1 * (age > LATE)\n"
        "def swim(fields, age, speed=1.0):\n    return speed * helper(age), 0\n"
    )

    def fingerprint(code, more=""):
        path = recipe(tmp_path, code, f'velocity = "fish.py:swim"\n{more}')
        return ibmtag.open_fields(path, allow_code=True).scan(T0, T0 + DAY).fingerprint

    first = fingerprint(code)
    assert fingerprint("# a comment\n" + code) == first
    others = [fingerprint(code.replace(*change)) for change in [("99", "98"), ("0.1", "0.2"), ("1.0", "2.0")]]
    others += [fingerprint(code, "parameters = { speed = 3 }"), fingerprint(code, 'every = "1 day"')]
    assert len({first, *others}) == 6


def test_another_process_needs_no_file_of_code_and_gets_the_same_fingerprint(tmp_path):
    (tmp_path / "speeds_of_fish.py").write_text("EAST = 0.3\n")
    code = "import speeds_of_fish\ndef swim(fields, age):\n    return speeds_of_fish.EAST * ('a' in {'a', 'b'}), 0\n"
    fields = ibmtag.open_fields(recipe(tmp_path, code), allow_code=True)
    pickled = pickle.dumps(fields)
    for name in "fish.py", "speeds_of_fish.py":
        (tmp_path / name).unlink()
    script = f"import pickle, sys; print(pickle.load(sys.stdin.buffer).scan({T0}, {T0 + DAY}).fingerprint)"
    done = subprocess.run([sys.executable, "-c", script], input=pickled, capture_output=True, check=True)
    assert done.stdout.decode().strip() == fields.scan(T0, T0 + DAY).fingerprint
