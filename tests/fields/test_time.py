"""A frame has the date that xarray gives it, and a mean stands for the whole of its interval."""

import numpy as np
import pytest
import xarray as xr

from ibmtag import IbmtagWarning, InputError, open_fields
from ibmtag.common.dates import DAY, to_seconds
from tests.fields.maps import field, movement

pytestmark = pytest.mark.filterwarnings("error::ibmtag.IbmtagWarning")

CALENDARS = ["standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day"]
EDGES = np.cumsum([0.0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])  # of the months of 2015
YEAR = to_seconds("2015-01-01"), to_seconds("2016-01-01")


def series(times, bounds=None, **attributes):
    """Frame k holds (k + 1) / 100 m/s."""
    ocean = field(lambda x, y, k: (k + 1) / 100, lon=[0.0, 1], lat=[0.0, 1], time=times).to_dataset(name="u")
    ocean.time.attrs.update(attributes)
    if bounds is not None:
        ocean["limits"] = ("time", "two"), bounds
        ocean.time.attrs.setdefault("bounds", "limits")
    return ocean


def monthly_means(stamps, **attributes):
    return series(stamps, np.c_[EDGES[:-1], EDGES[1:]], units="days since 2015-01-01", **attributes)


def dates(fields):
    return np.datetime_as_string(fields.u.time.values, "m").tolist()


def current(fields, date):
    return movement(fields, to_seconds(date), to_seconds(date))[0, 0, 0]


@pytest.mark.parametrize("calendar", CALENDARS)
@pytest.mark.parametrize("decoded", [False, True])
def test_daily_frames_keep_their_dates_and_show_no_gap(calendar, decoded):
    ocean = series(np.arange(500) + 0.5, units="days since 2007-01-01", calendar=calendar)
    theirs = xr.decode_cf(ocean, decode_times=xr.coders.CFDatetimeCoder(use_cftime=True))
    fields = open_fields(theirs if decoded else ocean)
    written = [date.strftime("%Y-%m-%dT%H:%M") for date in theirs.time.values]
    moved = {date[:10] for date, ours in zip(written, dates(fields), strict=True) if date != ours}
    unreal = {"360_day": {"2007-02-29", "2007-02-30", "2008-02-30"}, "all_leap": {"2007-02-29"}}
    assert moved == unreal.get(calendar, set())
    np.testing.assert_allclose(fields.u[:, 0, 0], np.arange(1, 501) / 100, rtol=1e-6)
    fields.require_cover(to_seconds("2007-01-02"), to_seconds("2008-05-01"))


@pytest.mark.parametrize("calendar", CALENDARS)
def test_a_missing_day_is_a_gap_in_every_calendar(calendar):
    fields = open_fields(series(np.delete(np.arange(20), 9), units="days since 2008-01-01", calendar=calendar))
    with pytest.warns(IbmtagWarning, match="between 2008-01-09 and 2008-01-11"):
        fields.require_cover(to_seconds("2008-01-02"), to_seconds("2008-01-19"))


def test_a_file_for_each_day_of_a_360_day_february(tmp_path):
    ocean = series(np.arange(55, 63), units="days since 2007-01-01", calendar="360_day")
    for day in range(8):
        ocean.isel(time=[day]).to_netcdf(tmp_path / f"{day}.nc")
    assert dates(open_fields(tmp_path))[2:6] == [f"2007-02-28T{h:02}:00" for h in (0, 8, 16)] + ["2007-03-01T00:00"]


@pytest.mark.parametrize(
    ("units", "calendar", "first"),
    [
        ("days", "noleap", 2000 * 365 + 14),
        ("days", "360_day", 2000 * 360 + 14),
        ("days", "all_leap", 2000 * 366 + 14),
        ("days", "julian", 2000 * 365.25 + 14),
        ("days", "proleptic_gregorian", 2000 * 365.2425 + 14),
        ("days", "standard", 2000 * 365.2425 + 14),
        ("months", "standard", 24_000 + 14 / 31),
    ],
)
def test_counts_from_year_zero(units, calendar, first):
    ocean = series([first, first + 1], units=f"{units} since 0000-01-01 00:00:00", calendar=calendar)
    assert dates(open_fields(ocean))[0] == "2000-01-15T00:00"


def test_a_climatology_dated_in_year_zero_repeats():
    fields = open_fields(series(np.arange(12), units="months since 0000-01-15", modulo=" yes"))
    assert current(fields, "2015-06-15") == pytest.approx(0.06)


@pytest.mark.parametrize("stamps", [EDGES[:-1], EDGES[:-1] + 14, EDGES[1:]], ids=["start", "15th", "end"])
@pytest.mark.parametrize("how", ["file", "decoded", "as coordinates", "cftime", "unnamed"])
def test_a_mean_lies_in_the_middle_of_its_bounds_and_covers_them(stamps, how, tmp_path):
    monthly_means(stamps, calendar="noleap" if how == "cftime" else "standard").to_netcdf(source := tmp_path / "a.nc")
    if how != "file":
        source = xr.load_dataset(source, decode_coords="all" if how == "as coordinates" else True)
    if how == "unnamed":
        source = source.rename(limits="time_bnds")
        source.time.attrs.clear()
    fields = open_fields(source)
    fields.require_cover(*YEAR)
    found = [current(fields, date) for date in ("2015-01-01", "2015-06-16", "2016-01-01")]
    np.testing.assert_allclose(found, [0.01, 0.06, 0.12], rtol=1e-6)
    with pytest.raises(InputError, match="covers 2015-01-01 to 2016-01-01, but"):
        fields.require_cover(YEAR[0], YEAR[1] + DAY)


def test_one_yearly_mean_serves_its_year_and_no_other():
    fields = open_fields(series([365.0], [[0, 365.0]], units="days since 2015-01-01"))
    fields.require_cover(*YEAR)
    with pytest.warns(IbmtagWarning, match="one frame"):
        fields.require_cover(YEAR[0], YEAR[1] + 99 * DAY)


def test_instants_stay_where_they_are():
    ocean = monthly_means(EDGES[1:])
    ocean.u.attrs["cell_methods"] = "time: point"
    assert dates(open_fields(ocean))[0] == "2015-02-01T00:00"


def test_bounds_left_from_other_dates_are_not_believed():
    with pytest.warns(IbmtagWarning, match="bounds .* do not hold its dates"):
        assert dates(open_fields(monthly_means(EDGES[:-1] + 365)))[0] == "2016-01-01T00:00"


def test_monthly_means_on_the_first_with_no_bounds_are_pointed_out():
    ocean = series(EDGES[:-1], units="days since 2015-01-01")
    ocean.u.attrs["cell_methods"] = "time: mean"
    with pytest.warns(IbmtagWarning, match="half a month off"):
        open_fields(ocean)


def test_the_bounds_of_a_climatology_span_many_years():
    ocean = series(EDGES[:-1], units="days since 1981-01-01", calendar="noleap", climatology="years")
    ocean["years"] = ("time", "two"), np.c_[EDGES[:-1], EDGES[1:] + 29 * 365]
    fields = open_fields(ocean)
    fields.require_cover(*YEAR)
    assert current(fields, "2015-06-16") == pytest.approx(0.06)


def test_half_a_climatology_is_a_gap():
    fields = open_fields(series(EDGES[:6] + 14, units="days since 2001-01-01"), fields={"u": {"climatology": True}})
    with pytest.warns(IbmtagWarning, match="no frames between 20..-06-15 and 20..-01-15"):
        fields.require_cover(*YEAR)


def test_elapsed_seconds_need_an_origin():
    ocean = series([0.0, 3 * DAY], units="second")
    with pytest.raises(InputError, match="origin = "):
        open_fields(ocean)
    fields = open_fields(ocean, fields={"u": {"time": {"origin": "2008-02-27"}}})
    assert dates(fields) == ["2008-02-27T00:00", "2008-03-01T00:00"]
