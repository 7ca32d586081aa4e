import datetime

import numpy as np
import pytest

from ibmtag.common.dates import DAY, Duration, date_text, to_datetime64, to_seconds
from ibmtag.common.errors import InputError
from ibmtag.common.units import conversion


@pytest.mark.parametrize(
    "date", ["1970-01-02", "1970-01-02T02:00+02:00", datetime.date(1970, 1, 2), np.datetime64("1970-01-02", "ns")]
)
def test_dates_in_any_form(date):
    assert to_seconds(date) == DAY
    assert to_datetime64(DAY) == np.datetime64("1970-01-02")


@pytest.mark.parametrize("date", ["15/01/2008", "2008-02-30", 2008, None, "", np.datetime64("NaT")])
def test_what_is_no_date_is_refused(date):
    with pytest.raises(InputError, match="not a date"):
        to_seconds(date)


@pytest.mark.parametrize(
    ("length", "multiple", "expected"),
    [
        ("1 month", 1, "2008-02-29"),
        ("1 month", 2, "2008-03-31"),
        ("1 month", 1.5, "2008-03-15 12:00"),
        ("1 Year", 1, "2009-01-31"),
        ("6 hours", 5, "2008-02-01 06:00"),
        (datetime.timedelta(days=30), 1, "2008-03-01"),
        (np.timedelta64(3, "M"), 1, "2008-04-30"),
    ],
)
def test_durations_follow_the_calendar(length, multiple, expected):
    assert date_text(Duration.parse(length).after(to_seconds("2008-01-31"), multiple)) == expected


@pytest.mark.parametrize("length", [5, "5", "-1 day", "0 days", "1 m", "1e999 days", "1 fortnight"])
def test_bad_durations_are_refused(length):
    with pytest.raises(InputError, match="length of time"):
        Duration.parse(length)


@pytest.mark.parametrize(
    ("spellings", "target", "ten"),
    [
        (["m s-1", "m.s^(-1)", "m s**-1", "meter second-1", "Meters per second", "M/S", "m/sec", "m s⁻¹"], "m/s", 10),
        (["ms-1", "ms^-1", "ms⁻¹", "[m/s]", "m s−1", "m_s-1"], "m/s", 10),
        (["cms-1", "cm/s", "centimeter/s", "cm sec-1"], "m/s", 0.1),
        (["knots", "kt", "nm/h"], "m/s", 18520 / 3600),
        (["nmi^2/month", "nmi2 month-1", "nmi²/mo"], "m^2/s", 10 * 1852**2 / 2629800),
        (["1/year", "per year", "yr-1"], "1/s", 10 / 31557600),
        (["Nb/sq.km", "km-2"], "1/m^2", 1e-5),
        (["K", "kelvin", "degK"], "degC", -263.15),
        (["degrees_C", "Celsius", "°C", "degree_Celsius"], "degC", 10),
        (["mmol m-3", "µmol/l"], "ml/l", 10 * 0.022391),
        (["%"], "1", 0.1),
    ],
)
def test_unit_spellings(spellings, target, ten):
    for units in spellings:
        factor, offset = conversion(units, target)
        assert 10 * factor + offset == pytest.approx(ten, rel=1e-5), units


@pytest.mark.parametrize("units", ["m", "furlongs/s", "m/", "9**9**9**9", "((", "m^2/s"])
def test_wrong_units_are_refused(units):
    with pytest.raises(InputError, match="units"):
        conversion(units, "m/s")
