import gc
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ibmtag
from ibmtag.simulation.tracking import tracks as tracking
from tests.engine.oceans import DAY, DEGREE

pytestmark = pytest.mark.filterwarnings("error::ibmtag.common.errors.IbmtagWarning")
UNITS = {"u": "m/s", "v": "m/s", "diffusivity": "m2/s", "fishing_mortality": "1/day", "natural_mortality": "1/day"}


def dataset(west=160, width=40, **values):
    """Uniform synthetic fields for 2008, with one cell of land in the south-west corner."""
    axes = {
        "time": np.array(["2008-01-01", "2009-01-01"], "datetime64[ns]"),
        "lat": np.arange(-10, 10) + 0.5,
        "lon": np.arange(west, west + width) + 0.5,
    }
    variables = {name: np.full((2, 20, width), float(values.get(name, 0))) for name in UNITS}
    for name in ("u", "v", "diffusivity"):
        variables[name][:, 0, 0] = np.nan
    return xr.Dataset({name: (tuple(axes), variables[name], {"units": UNITS[name]}) for name in UNITS}, axes)


def track(fields=None, lon=170, lat=0, **options):
    options = {"start": "2008-01-15", "duration": "10 days", **options}
    return ibmtag.track(dataset() if fields is None else fields, lon, lat, **options)


def test_tracks_and_fates_follow_the_closed_forms():
    fields = dataset(u=0.1, fishing_mortality=0.01, natural_mortality=0.03)
    tracks = track(fields, [170, 171], 0, duration="70 days", every="30 days")
    days = np.array([0, 30, 60, 70])
    assert np.array_equal(tracks.time, np.datetime64("2008-01-15") + days.astype("timedelta64[D]"))
    assert tracks.lon.dims == tracks.recapture.dims == ("trajectory", "obs")
    assert tracks.lon.values[1] == pytest.approx(171 + 0.1 * days * DAY / DEGREE, abs=1e-4)
    assert tracks.survival.values[0] == pytest.approx(np.exp(-0.04 * days), rel=1e-6)
    assert tracks.recapture.values[0] == pytest.approx(0.25 * -np.expm1(-0.04 * days), rel=1e-6)


def test_months_follow_the_calendar():
    tracks = track(start="2008-01-31", duration="3 months", every="1 month")
    assert tracks.time.dt.strftime("%m-%d").values.tolist() == ["01-31", "02-29", "03-31", "04-30"]


def test_the_result_saves_as_a_cf_trajectory_file(tmp_path):
    tracks = track(dataset(diffusivity=1e3), [170, 175], [0, 1], step="7 hours")
    tracks.to_netcdf(tmp_path / "tracks.nc")
    with xr.open_dataset(tmp_path / "tracks.nc") as saved:
        xr.testing.assert_identical(saved, tracks)
        assert (saved.featureType, saved.trajectory.cf_role, saved.seed) == ("trajectory", "trajectory_id", "1")


@pytest.mark.parametrize(
    ("west", "width", "start", "end"),
    [
        (160, 40, [178, -178], [-177, -173]),
        (160, 40, [178, 182], [183, 187]),
        (160, 40, [178], [183]),
        (-180, 360, [178], [-177]),
        (-180, 360, [178, 358], [183, 3]),
        (-20, 40, [358], [3]),
        (160, 40, [-182, 182], [-177, 187]),
    ],
)
def test_longitudes_keep_the_convention_of_the_input(west, width, start, end):
    tracks = track(dataset(west, width, u=DEGREE / 2 / DAY), start)
    assert tracks.lon.values[:, 0].tolist() == start
    assert tracks.lon.values[:, -1] == pytest.approx(end, abs=1e-4)


def test_the_seed_changes_the_result_and_threads_do_not(monkeypatch):
    fields, lon = ibmtag.open_fields(dataset(diffusivity=1e3)), np.full(20_000, 170)
    runs = []
    for threads, seed in ((1, 5), (3, 5), (1, 6)):
        monkeypatch.setattr(tracking, "usable_cores", lambda threads=threads: threads)
        runs.append(track(fields, lon, duration="40 days", every="40 days", seed=seed))
    xr.testing.assert_identical(runs[0], runs[1])
    assert (runs[0].lon[:, -1] != runs[2].lon[:, -1]).all()


def test_frames_are_released_with_their_fields():
    fields = ibmtag.open_fields(dataset())
    track(fields)
    assert tracking._prepared
    del fields
    gc.collect()
    assert not tracking._prepared


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"lon": [170, 160.5], "lat": [0, -9.5]}, "1 of 2 .* lon 160.5, lat -9.5 at index 1, are on land"),
        ({"lon": 20}, r"off the grid \(lon 160 to 200"),
        ({"lat": 10}, "off the grid"),
        ({"lon": [170, np.nan]}, "missing"),
        ({"lon": [170, 171], "lat": [0, 1, 2]}, "shape"),
        ({"lon": [], "lat": []}, "empty"),
        ({"lon": "east"}, "numbers"),
        ({"start": "2012-01-01"}, "2012-01-01"),
        ({"duration": "5 years"}, "2013-01-15"),
        ({"start": ["2008-01-15", "2008-01-16"], "lon": [170, 171, 172]}, "2 dates for 3 positions"),
        ({"start": ["2008-01-15", "15/01/2008"]}, "start: '15/01/2008' is not a date"),
        ({"start": np.array(["2008-01-15", "NaT"], "datetime64[D]")}, "NaT.* is not a date"),
        ({"start": [1, 2]}, "not a date"),
        ({"start": ["2008-01-15", "2012-01-01"]}, "2012-01-11"),
        ({"sample": "salinity"}, "sample: there is no field 'salinity'"),
        ({"sample": 3}, "names of fields"),
        ({"backward": True, "duration": "1 year"}, "2007-01-15"),
        ({"step": 3600}, "step: 3600 is not a length of time"),
        ({"every": "0 days"}, "every"),
        ({"step": "0.001 seconds"}, "steps.*limit"),
        ({"lon": np.full(1_000_000, 170), "duration": "300 days"}, "points.*limit"),
        ({"seed": -1}, "seed"),
        ({"seed": 1.5}, "seed"),
        ({"fields": dataset(diffusivity=-1)}, "diffusivity"),
    ],
)
def test_bad_input_is_explained(arguments, message):
    with pytest.raises(ibmtag.InputError, match=message):
        track(**arguments)


@pytest.mark.parametrize("values", [{"u": 1}, {"diffusivity": 3e5}])
def test_a_long_step_is_warned_of_and_the_advice_works(values):
    with pytest.warns(ibmtag.IbmtagWarning, match="too long") as caught:
        track(dataset(**values), step="10 days")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*edge")
        track(dataset(**values), step=str(caught[0].message).split('"')[1])


def test_a_narrow_jet_makes_a_step_too_long():
    fields = dataset(u=0.001)
    fields.u[:, 15] = 2
    with pytest.warns(ibmtag.IbmtagWarning, match="up to 15.5 cells"):
        track(fields, step="10 days")


def test_many_fish_at_a_closed_edge_are_warned_of():
    with pytest.warns(ibmtag.IbmtagWarning, match="50% of the fish reached the edge"):
        track(dataset(u=0.5), [170, 199])


def test_fish_that_leave_by_an_open_edge_have_no_position(tmp_path):
    dataset(u=0.5).to_netcdf(tmp_path / "ocean.nc")
    tables = "".join(f'[fields.{name}]\npath = "ocean.nc"\nvariable = "{name}"\n' for name in "uv")
    (tmp_path / "ocean.toml").write_text(f'edge = "open"\n{tables}')
    end = track(tmp_path / "ocean.toml", [170, 199]).isel(obs=-1)
    assert np.isnan(end.lon.values).tolist() == [False, True]
    assert (end.survival.values.tolist(), end.left.values.tolist()) == ([1, 0], [0, 1])


def eddies(diffusivity=0):
    """A flow that changes in space and time, and a temperature that is linear in both."""
    fields = dataset(diffusivity=diffusivity, fishing_mortality=0.01)
    later = xr.DataArray([0, 1], {"time": fields.time})
    fields["u"] += 0.3 * np.sin(fields.lat / 3 + 2 * later)
    fields["v"] += 0.2 * np.cos(fields.lon / 4 - later)
    fields["temperature"] = (20 + 3.66 * later + fields.lat / 10 + fields.lon / 100).assign_attrs(units="degC")
    fields["fishing_mortality"] *= (1 + later) * (fields.lon > 175)
    return fields


def test_each_fish_moves_as_if_all_had_its_release_date(tmp_path):
    fields, dates = ibmtag.open_fields(eddies(1e3)), ["2008-03-01", "2008-02-01", "2008-03-01", "2008-06-10T06:00"]
    lon = [174, 175, 176, 177]
    tracks = track(fields, lon, start=dates, duration="1 month", sample="temperature")
    assert tracks.time.count("obs").values.tolist() == tracks.lon.count("obs").values.tolist() == [32, 30, 32, 31]
    for fish, date in enumerate(dates):
        together = track(fields, lon, start=date, duration="1 month", sample="temperature").isel(trajectory=fish)
        xr.testing.assert_identical(tracks.isel(trajectory=fish, obs=slice(together.sizes["obs"])), together)
    tracks.to_netcdf(tmp_path / "tracks.nc")
    with xr.open_dataset(tmp_path / "tracks.nc") as saved:
        xr.testing.assert_identical(saved, tracks)


def test_one_position_gives_a_fish_for_each_date():
    dates = pd.date_range("2008-02-01", periods=3)
    for given in (dates, dates.to_series(), list(dates), dates.date, dates.tz_localize("UTC")):
        assert np.array_equal(track(start=given).time[:, 0], dates)


def test_observing_more_often_changes_no_track():
    fields = ibmtag.open_fields(eddies(1e3))
    daily, weekly = (track(fields, [174, 177], duration="70 days", every=every) for every in ("1 day", "1 week"))
    xr.testing.assert_identical(daily.isel(obs=slice(None, None, 7)), weekly)


@pytest.mark.parametrize("backward", [False, True])
def test_fields_are_sampled_where_and_when_the_fish_is(backward):
    data = eddies(1e3)
    data["depth_of_reef"] = (2 * data.lon + 0 * data.lat).assign_attrs(units="m")
    names = ["temperature", "depth_of_reef", "fishing_mortality", "diffusivity"]
    tracks = track(data, np.linspace(173, 178, 9), start="2008-05-01", sample=names, backward=backward)
    day = (tracks.time - np.datetime64("2008-01-01")) / np.timedelta64(1, "D")
    expected = [20 + tracks.lat / 10 + tracks.lon / 100 + day / 100, 2 * tracks.lon]
    expected += [(tracks.lon > 175) * 0.01 / DAY * (1 + day / 366), 1e3]
    for name, values in zip(names, expected, strict=True):
        np.testing.assert_allclose(tracks[name], values, rtol=1e-6)
    assert tracks.temperature.units == "degC"


def test_backward_tracking_returns_to_the_start():
    fields, lon = ibmtag.open_fields(eddies()), np.linspace(172, 185, 20)
    forward = track(fields, lon, duration="2 months")
    end = forward.isel(obs=-1)
    back = track(fields, end.lon, end.lat, start=end.time, duration="2 months", backward=True)
    assert np.array_equal(back.time, forward.time[::-1])
    assert np.hypot(end.lon - lon, end.lat).mean() > 5
    np.testing.assert_allclose([back.lon, back.lat], [forward.lon[:, ::-1], forward.lat[:, ::-1]], atol=2e-3)
    assert (back.survival == 1).all()


def test_a_second_leg_with_the_same_seed_is_warned_of():
    fields = ibmtag.open_fields(dataset(diffusivity=100))
    end = track(fields, np.full(50, 170), seed=41).isel(obs=-1, trajectory=slice(None, None, 2))
    track(fields, np.full(50, 170), seed=41)
    track(fields, end.lon, end.lat, seed=42)
    with pytest.warns(ibmtag.IbmtagWarning, match="another seed"):
        track(fields, end.lon, end.lat, start="2008-01-25", seed=41)
    end = track(dataset(u=0.1)).isel(obs=-1)
    track(dataset(u=0.1), end.lon, end.lat)  # nothing is random
